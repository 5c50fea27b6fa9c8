/* What can be asked about the rows in a box, and the answer, which adds up on its way back. */
#ifndef PLACEMENT_RANGE_AGGREGATE_H
#define PLACEMENT_RANGE_AGGREGATE_H

#include "row/tuple.h"
#include "store/record.h"

/* The numbers are on the wire. Every aim but the last also counts the rows. */
enum aim {
	AIM_ROWS,
	AIM_IDS, /* the records without their rows */
	AIM_COUNT,
	AIM_SUMMARY,
	AIM_HISTOGRAM,
	AIM_ROLL_CALL, /* only whether the holder has finished moving rows */
};

struct question {
	enum aim aim;
	struct bytes box;
	uint32_t amount; /* the most rows in a page, or in a bucket; 0 is no limit */
};

static inline bool question_is_paged(const struct question *question)
{
	return question->aim == AIM_ROWS || question->aim == AIM_IDS;
}

void question_write(struct buf *out, const struct question *question);
struct question question_read(struct cursor *in);

/* Rows that are next to each other, and in one zone. */
struct bucket {
	uint64_t last_slot;
	uint64_t rows;
};

/* A zeroed one is empty. */
struct findings {
	uint64_t count;
	struct buf records;
	struct column_summary *columns; /* the first COLUMNS_MAX that were met */
	size_t column_count;
	struct bucket *buckets; /* in no order */
	size_t bucket_count, bucket_room;
};

void findings_free(struct findings *findings);

/* The rows that are added to one `findings` must be of one zone, and in order. */
void findings_add(struct findings *findings, const struct question *question,
                  const struct record *row);

/* Empties `more`. */
void findings_merge(struct findings *findings, struct findings *more);

void findings_write(struct buf *out, const struct findings *findings);

/* The caller frees it, even if the cursor has failed. */
struct findings findings_read(struct cursor *in);

#endif
