/* What can be asked about the rows in a box, and the answer, which adds up on its way back. */
#ifndef PLACEMENT_RANGE_AGGREGATE_H
#define PLACEMENT_RANGE_AGGREGATE_H

#include "row/groups.h"

/* The numbers are on the wire. All but the last also count the rows. */
enum want {
	WANT_ROWS,
	WANT_IDS, /* the records without their rows */
	WANT_COUNT,
	WANT_SUMMARY,
	WANT_HISTOGRAM,
	WANT_BARRIER, /* only whether the holder has finished moving rows */
};

struct row_query {
	enum want want;
	struct bytes box;
	uint32_t amount; /* the most rows in a page, or in a bucket; 0 is no limit */
	struct clauses clauses;
};

static inline bool row_query_is_paged(const struct row_query *query)
{
	return (query->want == WANT_ROWS && !clauses_sort(&query->clauses)) ||
	       query->want == WANT_IDS;
}

/* Whether it takes the rows themselves to answer it, and not only their ids and times. */
bool row_query_reads_rows(const struct row_query *query);

void row_query_write(struct buf *out, const struct row_query *query);
struct row_query row_query_read(struct cursor *in);

/* Rows that are next to each other, and in one zone. */
struct bucket {
	uint64_t last_slot;
	uint64_t rows;
};

/* A zeroed one is empty. */
struct aggregate {
	uint64_t count;
	struct buf records;
	struct column_summary *columns; /* the first COLUMNS_MAX that were met */
	size_t column_count;
	struct bucket *buckets; /* in no order */
	size_t bucket_count;
	struct groups groups;
	uint32_t sorted_max; /* unless 0, some node had room for only so many of the first rows */
};

void aggregate_free(struct aggregate *aggregate);

/* The rows that are added to one `aggregate` must be of one zone, and in order. */
void aggregate_add(struct aggregate *aggregate, const struct row_query *query,
                   const struct record *row);

/* If the query sorts, puts the records in order and keeps only the first. */
void aggregate_sort(struct aggregate *aggregate, const struct row_query *query);

/* Empties `more`. */
void aggregate_merge(struct aggregate *aggregate, struct aggregate *more);

void aggregate_write(struct buf *out, const struct aggregate *aggregate);

/* The caller frees it, even if the cursor has failed. */
struct aggregate aggregate_read(struct cursor *in);

#endif
