#include "placement/strict/entry.h"

#include "store/extra.h"

#define WRITES_SIZE_MAX ((size_t)WRITERS_MAX * 18)

/* No writer tries for this long. The version clock can leap, so the last few stay in any case. */
#define WRITE_REMEMBERED (2 * MINUTE)
#define WRITERS_MIN      3

/* One part in this many: more than a crystal's error and the most that NTP slews, together. */
#define DRIFT 1024

struct entry entry_none(const struct record_id *id, uint64_t horizon)
{
	return (struct entry){ .record = { .id = *id, .kind = RECORD_DELETED, .ttl = NEVER },
		               .horizon = horizon };
}

static void write_history(struct buf *out, const struct entry *entry)
{
	buf_put_blob(out, entry->writes);
	buf_put_varint(out, entry->horizon);
}

static void read_history(struct cursor *in, struct entry *entry)
{
	entry->writes = cursor_blob(in, WRITES_SIZE_MAX);
	entry->horizon = cursor_varint(in);
}

/* The wire has whole milliseconds, and a life must not lose the rest. */
static usec_t round_up(usec_t ttl)
{
	return ttl == NEVER ? NEVER : (ttl + MILLISECOND - 1) / MILLISECOND * MILLISECOND;
}

void entry_write(struct buf *out, const struct entry *entry)
{
	struct record record = entry->record;

	record.ttl = round_up(record.ttl);
	version_write(out, entry->ballot);
	record_write(out, &record);
	write_history(out, entry);
}

struct entry entry_read(struct cursor *in)
{
	struct entry entry = { .ballot = version_read(in) };

	entry.record = record_read(in);
	read_history(in, &entry);
	if (entry.record.kind == RECORD_EVENT)
		cursor_fail(in);
	return entry;
}

struct record entry_pack(const struct entry *entry, struct buf *space)
{
	struct record stored = entry->record;

	version_write(space, entry->record.version);
	write_history(space, entry);
	buf_put(space, entry->record.value);
	stored.version = entry->ballot;
	stored.value = buf_bytes(space);
	stored.checksum = 0;
	stored.born = 0;
	return stored;
}

struct entry entry_unpack(const struct record *stored)
{
	struct entry entry = { .ballot = stored->version, .record = *stored };
	struct cursor in = cursor_of(stored->value);

	entry.record.checksum = 0;
	entry.record.born = 0;
	/* The store has dropped all but the ballot. */
	if (stored->kind == RECORD_EXPIRED) {
		entry.record.version.node = 0;
		entry.horizon = entry.ballot.clock;
		return entry;
	}
	entry.record.version = version_read(&in);
	read_history(&in, &entry);
	entry.record.value = in.rest;
	return entry;
}

void entry_add_write(struct entry *entry, struct version write, struct buf *space)
{
	size_t count = 1;

	version_write(space, write);
	for (struct cursor in = cursor_of(entry->writes); cursor_more(&in);) {
		struct version other = version_read(&in);
		bool recent = write.clock - other.clock < WRITE_REMEMBERED;

		if (other.node == write.node)
			continue;
		if (count++ < (recent ? WRITERS_MAX : WRITERS_MIN))
			version_write(space, other);
		else
			entry->horizon = MAX(entry->horizon, other.clock);
	}
	entry->writes = buf_bytes(space);
}

struct version entry_write_by(const struct entry *entry, uint64_t node)
{
	for (struct cursor in = cursor_of(entry->writes); cursor_more(&in);) {
		struct version write = version_read(&in);

		if (write.node == node)
			return write;
	}
	return (struct version){ 0 };
}

usec_t ttl_stretch(usec_t ttl)
{
	return ttl == NEVER ? NEVER : round_up(ttl + ttl / DRIFT);
}

usec_t ttl_shrink(usec_t ttl)
{
	if (ttl == NEVER)
		return NEVER;
	return MAX((ttl - ttl / (DRIFT + 1)) / MILLISECOND, 1) * MILLISECOND;
}

static usec_t life_of(const struct entry *entry)
{
	return entry->record.kind == RECORD_EXPIRED ? 0 : entry->record.ttl;
}

/* Under one ballot they differ only if a holder lies. */
static bool is_same_write(const struct record *a, const struct record *b)
{
	return (a->kind == RECORD_DELETED) == (b->kind == RECORD_DELETED) &&
	       bytes_equal(extra_find(a->extra, EXTRA_PROOF), extra_find(b->extra, EXTRA_PROOF));
}

/* Of equal copies the longest-lived counts, so that one fast clock cannot end a lock. */
void tally_add(struct tally *tally, const struct entry *entry, size_t holder)
{
	int order = tally->having ? version_compare(entry->ballot, tally->entry.ballot) : 1;

	if (order < 0 || (order == 0 && !is_same_write(&entry->record, &tally->entry.record)))
		return;
	if (order > 0)
		tally->having = 0;
	if (order > 0 || life_of(entry) > life_of(&tally->entry))
		tally->entry = *entry;
	tally->having |= UINT32_C(1) << holder;
}
