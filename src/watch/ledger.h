/*
 * What a watcher has been told: the version of each name, and of each reading that came lately.
 * Older readings are folded into one mark for each writer (table/changes.h).
 */
#ifndef WATCH_LEDGER_H
#define WATCH_LEDGER_H

#include "base/hash.h"
#include "table/changes.h"

/* The numbers are in saved states. */
enum ledger_set {
	LEDGER_NAMES,    /* by the slot and the check of their ids */
	LEDGER_READINGS, /* by writer, and reading_hash() */
	LEDGER_MARKS,    /* by writer */
	LEDGER_SETS,
};

struct ledger_entry {
	struct set_entry entry;
	uint64_t major, minor;
	struct version version; /* only a name's has the node */
	usec_t noted_at;

	/* Of a name. */
	usec_t expires;
	uint32_t listed_in; /* the last page that had it */
	bool gone;
	bool presumed;     /* to be gone, because it was not found */
	bool life_unknown; /* it expires, but was loaded and has not been seen since */
	bool unreported;   /* it was there before the watch began */
	uint8_t key_size;
	uint8_t key[];
};

/* The memory that some ledgers share. */
struct ledger_budget {
	size_t used, limit;
	size_t held; /* besides, in notifications that their followers hold back */
};

/* Start with `budget` set. */
struct ledger {
	struct set sets[LEDGER_SETS];
	struct ledger_budget *budget;
	size_t bytes;
};

/* NULL if there is none. The second finds the first at or after that place. */
struct ledger_entry *ledger_find(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor);
struct ledger_entry *ledger_seek(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor);
struct ledger_entry *ledger_next(struct ledger_entry *entry);

/* Finds the entry, or adds a zeroed one with this key. */
struct ledger_entry *ledger_open(struct ledger *ledger, enum ledger_set set, uint64_t major,
                                 uint64_t minor, struct bytes key);

void ledger_remove(struct ledger *ledger, enum ledger_set set, struct ledger_entry *entry);
void ledger_clear(struct ledger *ledger, enum ledger_set set);

static inline bool ledger_has(const struct ledger *ledger, enum ledger_set set)
{
	return !set_is_empty(&ledger->sets[set]);
}

bool ledger_is_full(const struct ledger *ledger);

static inline uint64_t reading_hash(const struct record *reading)
{
	return hash_add(hash_add(reading->id.slot, reading->id.check), reading->version.clock);
}

bool ledger_has_reading(struct ledger *ledger, const struct record *reading);

void ledger_raise_mark(struct ledger *ledger, uint64_t writer, uint64_t clock);

/* Folds the readings that were noted before then into the marks. */
void ledger_fold(struct ledger *ledger, usec_t before);

void ledger_write_marks(struct ledger *ledger, struct buf *out);

#endif
