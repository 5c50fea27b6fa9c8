#include "store/record.h"

#include "base/hash.h"
#include "base/units.h"
#include "store/extra.h"

#define ID_WORDS        4
#define ID_COUNT_MASK   0x07
#define ID_REST_IS_ONES 0x80

/* Which of the later fields a record has. */
enum {
	HAS_CHECKSUM = 1,
	HAS_BIRTH = 2,
	HAS_EXTRA = 4,
};

int version_compare(struct version a, struct version b)
{
	return a.clock != b.clock ? COMPARE(a.clock, b.clock) : COMPARE(a.node, b.node);
}

void version_write(struct buf *out, struct version version)
{
	buf_put_varint(out, version.clock);
	buf_put_u64(out, version.node);
}

struct version version_read(struct cursor *in)
{
	struct version version;

	version.clock = cursor_varint(in);
	version.node = cursor_u64(in);
	return version;
}

struct record_id id_of_key(struct bytes key)
{
	uint64_t hash[2];

	hash_wide(key, hash);
	return (struct record_id){ .slot = hash[0], .check = hash[1] };
}

int id_compare(const struct record_id *a, const struct record_id *b)
{
	if (a->slot != b->slot)
		return COMPARE(a->slot, b->slot);
	if (a->check != b->check)
		return COMPARE(a->check, b->check);
	return version_compare(a->event, b->event);
}

/* The ends of ranges mostly trail off in zeros or in ones, which are left out. */
void id_write(struct buf *out, const struct record_id *id)
{
	const uint64_t words[ID_WORDS] = { id->slot, id->check, id->event.clock, id->event.node };
	uint64_t rest = words[ID_WORDS - 1] == UINT64_MAX ? UINT64_MAX : 0;
	unsigned count = ID_WORDS;

	while (count > 0 && words[count - 1] == rest)
		count--;
	buf_put_u8(out, (uint8_t)(count | (rest ? ID_REST_IS_ONES : 0)));
	for (unsigned i = 0; i < count; i++)
		buf_put_u64(out, words[i]);
}

struct record_id id_read(struct cursor *in)
{
	uint64_t words[ID_WORDS];
	uint8_t head = cursor_u8(in);
	uint64_t rest = head & ID_REST_IS_ONES ? UINT64_MAX : 0;
	unsigned count = head & ID_COUNT_MASK;

	if (count > ID_WORDS)
		cursor_fail(in);
	for (unsigned i = 0; i < ID_WORDS; i++)
		words[i] = i < count ? cursor_u64(in) : rest;
	return (struct record_id){ words[0], words[1], { words[2], words[3] } };
}

NEVER_INLINE struct id_range range_of_slots(uint64_t first, uint64_t last)
{
	return (struct id_range){ { .slot = first },
		                  { last, UINT64_MAX, { UINT64_MAX, UINT64_MAX } } };
}

NEVER_INLINE struct id_range range_of_events(const struct record_id *id)
{
	return (struct id_range){ { id->slot, id->check, { 0, 1 } },
		                  { id->slot, id->check, { UINT64_MAX, UINT64_MAX } } };
}

struct record series_tombstone(const struct record_id *last, struct buf *extra)
{
	extra_put(extra, EXTRA_ENDS_SERIES, bytes_of("", 1));
	return (struct record){ .id = id_of_counterpart(last),
		                .version = last->event,
		                .kind = RECORD_DELETED,
		                .ttl = NEVER,
		                .extra = buf_bytes(extra) };
}

bool record_ends_series(const struct record *record)
{
	return record->kind == RECORD_DELETED &&
	       extra_find(record->extra, EXTRA_ENDS_SERIES).size > 0;
}

bool range_has(const struct id_range *range, const struct record_id *id)
{
	return id_compare(&range->first, id) <= 0 && id_compare(id, &range->last) <= 0;
}

static struct record_id id_beside(struct record_id id, bool before)
{
	uint64_t *words[ID_WORDS] = { &id.event.node, &id.event.clock, &id.check, &id.slot };

	for (size_t i = 0; i < ID_WORDS; i++) {
		bool carry = before ? (*words[i])-- == 0 : ++*words[i] == 0;

		if (!carry)
			break;
	}
	return id;
}

bool range_pass(struct id_range *range, const struct record_id *id, bool reverse)
{
	if (reverse ? id_compare(id, &range->first) <= 0 : id_compare(id, &range->last) >= 0)
		return false;
	*(reverse ? &range->last : &range->first) = id_beside(*id, reverse);
	return true;
}

bool range_clip(struct id_range *range, const struct id_range *bounds)
{
	if (id_compare(&range->first, &bounds->first) < 0)
		range->first = bounds->first;
	if (id_compare(&range->last, &bounds->last) > 0)
		range->last = bounds->last;
	return id_compare(&range->first, &range->last) <= 0;
}

void range_write(struct buf *out, const struct id_range *range)
{
	bool single = id_compare(&range->first, &range->last) == 0;

	buf_put_u8(out, single ? 1 : 2);
	id_write(out, &range->first);
	if (!single)
		id_write(out, &range->last);
}

struct id_range range_read(struct cursor *in)
{
	bool single = cursor_u8(in) == 1;
	struct id_range range;

	range.first = id_read(in);
	range.last = single ? range.first : id_read(in);
	return range;
}

int record_compare(const struct record *a, const struct record *b)
{
	int order = version_compare(a->version, b->version);

	return order != 0 ? order : kind_is_tombstone(a->kind) - kind_is_tombstone(b->kind);
}

bool record_age(struct record *record, usec_t elapsed)
{
	if (record->ttl == NEVER)
		return true;
	record->ttl -= elapsed;
	if (record->ttl > 0)
		return true;
	if (record->kind == RECORD_EVENT)
		return false;
	record->kind = RECORD_EXPIRED;
	record->ttl = NEVER;
	record->key = record->value = NO_BYTES;
	if (!extra_has_proof(record->extra))
		record->extra = NO_BYTES;
	return true;
}

uint64_t record_size(const struct record *record)
{
	return RECORD_OVERHEAD + record->key.size + record->value.size + record->extra.size;
}

static uint32_t key_checksum(struct bytes key)
{
	return key.size > 0 ? (uint32_t)hash_bytes(key) : 0;
}

uint32_t record_checksum(const struct record *record)
{
	uint64_t hash = hash_add(record->id.slot, record->id.check);

	hash = hash_add(hash_add(hash, record->version.clock), record->version.node);
	if (record->extra.size > 0)
		hash = hash_add(hash, hash_bytes(record->extra));
	return (uint32_t)hash_add(hash, hash_bytes(record->value)) ^ key_checksum(record->key);
}

static bool has_checksum(const struct record *record)
{
	return record->checksum != 0 && record->value.size > 0;
}

bool record_is_intact(const struct record *record)
{
	return !has_checksum(record) || record->checksum == record_checksum(record);
}

void record_drop_key(struct record *record)
{
	if (has_checksum(record))
		record->checksum ^= key_checksum(record->key);
	record->key = NO_BYTES;
}

void record_write(struct buf *out, const struct record *record)
{
	size_t start = out->size;

	buf_put_u8(out, (uint8_t)record->kind);
	buf_put_u64(out, record->id.slot);
	buf_put_u64(out, record->id.check);
	version_write(out, record->version);
	buf_put_varint(out, record->ttl == NEVER ? 0 : (uint64_t)MAX(record->ttl / MILLISECOND, 1));
	buf_put_blob(out, record->key);
	buf_put_blob(out, record->value);

	unsigned later = (has_checksum(record) ? HAS_CHECKSUM : 0) |
	                 (record->born ? HAS_BIRTH : 0) | (record->extra.size > 0 ? HAS_EXTRA : 0);

	if (later)
		buf_put_u8(out, (uint8_t)later);
	if (later & HAS_CHECKSUM)
		buf_put_u32(out, record->checksum);
	if (later & HAS_BIRTH)
		buf_put_varint(out, record->version.clock - record->born);
	if (later & HAS_EXTRA)
		buf_put_blob(out, record->extra);
	buf_wrap_blob(out, start);
}

struct record record_read(struct cursor *in)
{
	struct cursor fields = cursor_of(cursor_blob(in, SIZE_MAX));
	struct record record = { .kind = (enum record_kind)cursor_bounded(&fields,
		                                                          RECORD_EXPIRED) };

	record.id.slot = cursor_u64(&fields);
	record.id.check = cursor_u64(&fields);
	record.version = version_read(&fields);

	uint64_t said = cursor_varint(&fields);
	uint64_t ttl = MIN(said, (uint64_t)(DURATION_MAX / MILLISECOND));

	record.ttl = ttl == 0 || kind_is_tombstone(record.kind) ? NEVER : (usec_t)ttl * MILLISECOND;
	record.key = cursor_blob(&fields, KEY_MAX);
	record.value = cursor_blob(&fields, VALUE_MAX);

	uint8_t later = cursor_more(&fields) ? cursor_u8(&fields) : 0;

	if (later & HAS_CHECKSUM)
		record.checksum = cursor_u32(&fields);
	if (later & HAS_BIRTH) {
		uint64_t age = cursor_varint(&fields);

		record.born = record.version.clock - MIN(age, record.version.clock);
	}
	if (later & HAS_EXTRA)
		record.extra = cursor_blob(&fields, EXTRA_MAX);
	if (record.kind == RECORD_EVENT)
		record.id.event = record.version;
	if (fields.failed)
		cursor_fail(in);
	return record;
}
