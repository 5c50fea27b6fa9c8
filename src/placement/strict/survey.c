#include "placement/strict/survey.h"

#include "base/hash.h"
#include "table/watchers.h"

struct count {
	struct survey survey;
	uint64_t clock;
};

static bool count_entry(void *arg, const struct entry *entry)
{
	struct count *count = arg;
	const struct record *record = &entry->record;

	if (record->id.check < CHECK_NAMES)
		return true;
	count->survey.digest +=
		hash_add(hash_add(record->id.check, entry->ballot.clock), entry->ballot.node);
	if (record->kind == RECORD_VALUE)
		count->survey.values++;
	else if (entry->ballot.clock + TOMBSTONE_YOUTH < count->clock)
		count->survey.tombstones++;
	return true;
}

static uint64_t room_in(const struct table *table)
{
	return store_quota(table->core->store, false) > 0 ? table_store_spare(table->local)
	                                                  : UINT32_MAX;
}

bool survey_write(struct buf *out, struct strict_shard *shard, unsigned flags)
{
	struct table *table = shard->table;
	struct id_range range = even_range(table, shard->number);
	struct count count = { .clock = store_clock(table->core->store) };
	bool read = true;

	if (flags & SURVEY_COUNT && shard_is_held(shard)) {
		read = storage_each(shard, &range, false, count_entry, &count) ||
		       shard->known.holders.count == 1;
		range.first = shard_own_id(shard, CHECK_NAMES);
		count.survey.bytes = table_store_usage(table->local, &range).bytes;
	}
	buf_put_blob(out, bytes_of_string(table->core->name));
	buf_put_u64(out, count.survey.digest);
	buf_put_varint(out, count.survey.values);
	buf_put_varint(out, count.survey.bytes);
	buf_put_varint(out, count.survey.tombstones);
	buf_put_varint(out, room_in(table));
	if (flags & SURVEY_LEASES)
		watchers_write(out, table);
	return read;
}

struct survey survey_of(const struct callee *callee)
{
	struct cursor in = cursor_of(buf_bytes(&callee->answer));
	struct survey survey = { 0 };

	cursor_string(&in, survey.name, sizeof(survey.name));
	survey.digest = cursor_u64(&in);
	survey.values = cursor_varint(&in);
	survey.bytes = cursor_varint(&in);
	survey.tombstones = cursor_varint(&in);
	survey.room = cursor_varint(&in);
	survey.leases = cursor_blob(&in, SIZE_MAX);
	return survey;
}
