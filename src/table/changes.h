/*
 * What a watcher asks, to find what it has missed, and what it is told. Holders that know this
 * filter leave out what the watcher has. Those of 0.1.0 send all, so the watcher filters again.
 */
#ifndef TABLE_CHANGES_H
#define TABLE_CHANGES_H

#include "store/record.h"

/* Events and rows are only ever added, so a watcher knows them by version and not by name. */
static inline bool record_is_reading(const struct record *record)
{
	return record->kind == RECORD_EVENT ||
	       (record->kind == RECORD_VALUE && record->key.size == 0);
}

/* The same for all that one node stamps, whatever the stripe. What is restored has no writer. */
static inline uint64_t writer_of(struct version version)
{
	return version.clock > RESTORED_CLOCK ? version.node / STRIPE_COUNT : 0;
}

/*
 * A mark says that the watcher needs no reading of a writer up to a clock. Marks are written in the
 * order of their writers.
 */
#define MARK_BYTES     16
#define MARKS_SENT_MAX 1024

void mark_write(struct buf *out, uint64_t writer, uint64_t clock);
bool marks_cover(struct bytes marks, struct version version);

/* A filter is a byte of these, and then marks. */
enum {
	CHANGES_IN_FULL = 1,  /* with values, and with tombstones */
	CHANGES_BASELINE = 2, /* of the readings, each writer's newest in a page will do */
};

#define CHANGE_FILTER_MAX (1 + MARKS_SENT_MAX * MARK_BYTES)

bool change_filter_wants(struct bytes filter, struct bytes prefix, const struct record *record);

/* The newest reading of each writer. A zeroed one is empty. */
struct newest {
	struct newest_reading *each;
	size_t count;
};

/* False unless the filter asks for a baseline and the record is a reading. */
bool newest_take(struct newest *newest, struct bytes filter, const struct record *record);

/* Writes the records and frees them. */
void newest_flush(struct newest *newest, struct buf *out);

struct change_page {
	struct bytes records;
	bool more;
	struct record_id until; /* if there is more, the page covers the range up to this id */
	struct bytes shortfall; /* why it may lack something; empty if it is complete */
	bool sample;            /* this node has only some of the table, and always will */

	/* What tells the watcher how far it can rely on the page. */
	uint64_t members, absent;
	uint64_t keep, ttl_ms; /* the table's, or 0 */
	uint64_t last_drop;    /* the birth of the table that was, or 0 */
};

void change_page_write(struct buf *out, const struct change_page *page);
struct change_page change_page_read(struct cursor *in);

#endif
