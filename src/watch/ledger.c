#include "watch/ledger.h"

#include "base/memory.h"

/* Each ledger may have this much, whatever the others have taken. */
#define RESERVE (2 * KIB)

SET_ITEM(struct ledger_entry);

static int by_place(const void *key, const void *item)
{
	const struct ledger_entry *a = key, *b = item;

	return a->major != b->major ? COMPARE(a->major, b->major) : COMPARE(a->minor, b->minor);
}

struct ledger_entry *ledger_seek(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor)
{
	struct ledger_entry place = { .major = major, .minor = minor };

	return set_seek(&ledger->sets[set], &place, by_place);
}

struct ledger_entry *ledger_find(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor)
{
	struct ledger_entry *entry = ledger_seek(ledger, set, major, minor);

	return entry && entry->major == major && entry->minor == minor ? entry : NULL;
}

struct ledger_entry *ledger_next(struct ledger_entry *entry)
{
	return set_next(&entry->entry);
}

struct ledger_entry *ledger_open(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor, struct bytes key)
{
	struct ledger_entry *entry = ledger_find(ledger, set, major, minor);
	size_t size = sizeof(*entry) + key.size;

	if (entry)
		return entry;
	entry = mem_alloc(size);
	entry->major = major;
	entry->minor = minor;
	entry->key_size = (uint8_t)bytes_copy(entry->key, key).size;
	set_add(&ledger->sets[set], &entry->entry, entry, by_place);
	ledger->bytes += size;
	ledger->budget->used += size;
	return entry;
}

void ledger_remove(struct ledger *ledger, enum ledger_set set, struct ledger_entry *entry)
{
	size_t size = sizeof(*entry) + entry->key_size;

	set_remove(&ledger->sets[set], &entry->entry);
	ledger->bytes -= size;
	ledger->budget->used -= size;
	free(entry);
}

void ledger_clear(struct ledger *ledger, enum ledger_set set)
{
	for (struct ledger_entry *entry; (entry = ledger_seek(ledger, set, 0, 0));)
		ledger_remove(ledger, set, entry);
}

bool ledger_is_full(const struct ledger *ledger)
{
	return ledger->bytes > RESERVE && ledger->budget->used > ledger->budget->limit;
}

bool ledger_has_reading(struct ledger *ledger, const struct record *reading)
{
	return ledger_find(ledger, LEDGER_READINGS, writer_of(reading->version),
	                   reading_hash(reading));
}

void ledger_raise_mark(struct ledger *ledger, uint64_t writer, uint64_t clock)
{
	struct ledger_entry *mark = ledger_open(ledger, LEDGER_MARKS, writer, 0, NO_BYTES);

	mark->version.clock = MAX(mark->version.clock, clock);
}

void ledger_fold(struct ledger *ledger, usec_t before)
{
	struct ledger_entry *reading = ledger_seek(ledger, LEDGER_READINGS, 0, 0), *next;

	for (; reading; reading = next) {
		next = ledger_next(reading);
		if (reading->noted_at >= before)
			continue;
		ledger_raise_mark(ledger, reading->major, reading->version.clock);
		ledger_remove(ledger, LEDGER_READINGS, reading);
	}
}

void ledger_write_marks(struct ledger *ledger, struct buf *out)
{
	for (struct ledger_entry *mark = ledger_seek(ledger, LEDGER_MARKS, 0, 0); mark;
	     mark = ledger_next(mark))
		mark_write(out, mark->major, mark->version.clock);
}
