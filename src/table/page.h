/* Reading a range of records a page at a time, from one table store or merged from several. */
#ifndef TABLE_PAGE_H
#define TABLE_PAGE_H

#include "core/outcome.h"
#include "row/clauses.h"
#include "store/table_store.h"

#define REASON_DAMAGED "a record is damaged, and no good copy is in reach"

/* A page ends once it has this many records, or bytes. */
#define PAGE_RECORDS 256
#define PAGE_BYTES   (48 * KIB)

enum selection {
	SELECT_ALL,    /* tombstones too */
	SELECT_VALUES, /* whose keys start with the prefix */
	SELECT_SERIES, /* the same for names with events, each shown as a value: empty, or the
	                  latest */
	SELECT_ROWS,   /* that are in the box */
};

struct query {
	struct id_range range;
	enum selection selection;
	struct bytes prefix;
	struct bytes box;     /* see row/box.h; it must outlive every copy of the query */
	struct bytes changes; /* with SELECT_ALL, a watcher's filter (changes.h); lasts as `box` */
	stripes_t without;    /* stripes whose events are left out */
	bool reverse;         /* only with SELECT_ALL */
	bool with_keys, with_values;
	bool summarize;
	bool folded; /* it is for one id, so the checksum can ride in the answer's copy of that */

	uint32_t limit; /* 0 is as many as fit */
	struct clauses clauses;
};

/* Whether it is about the events of a name, or asks which names have any. */
bool query_reads_events(const struct query *query);

void query_write(struct buf *out, const struct query *query);
struct query query_read(struct cursor *in);

struct page {
	struct bytes records;
	size_t count;
	struct summary summary; /* in place of the records */
	struct bytes groups;    /* beside it, if they were asked for; see row/groups.h */
	struct version deleted; /* the series has been, up to this version */
	bool gap;               /* it lacks a record that is damaged */
	struct bytes gaps;      /* their ids; empty if they are too many, or merged */
	bool partial; /* the holders that might have more are out of reach; only read.h sets it */
	bool more;
	struct record_id until; /* if there is more, the page covers the range up to this id */
};

/*
 * Writes the first page of the range. One that is `for_merging` keeps tombstones and is never
 * summarized. False if the database failed.
 */
bool page_fill(struct buf *out, struct table_store *local, const struct query *query,
               bool for_merging);

/* Both check every record, so that record_read() cannot fail on them. `count` may be NULL. */
struct page page_read(struct cursor *in);
struct bytes records_read(struct cursor *in, size_t *count);

void page_write(struct buf *out, const struct page *page);

/* Writes the page with its id and checksum apart again. False if it then fails that checksum. */
bool page_unfold(struct buf *out, const struct page *page, const struct query *query);

/* A later write from this node must win over whatever it has read. */
void page_show_versions(const struct page *page, struct store *store);

static inline bool page_is_empty(const struct page *page)
{
	return page->count == 0 && page->summary.count == 0 && !page->more;
}

/*
 * Merges the pages in `pages`, one after another as page_fill() wrote them, as far as all of them
 * reach and until it has `max_bytes`. The result's records are in `out`.
 */
struct page page_merge(struct bytes pages, const struct query *query, size_t max_bytes,
                       struct buf *out);

/* The page is valid during the call. */
typedef void read_done(void *arg, enum outcome outcome, const char *reason,
                       const struct page *page);

#endif
