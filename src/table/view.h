/*
 * A shard's view: its epoch, how many replicas it has, and how they share its events. A new epoch
 * moves every replica. A new revision keeps the epoch's points and changes only the count or the
 * mode, which costs far less. The points are hashed from a number, the seed: each epoch takes the
 * next one, or skips a few whose holders would serve worse. Like a definition, a view keeps the
 * bytes that it came in.
 */
#ifndef TABLE_VIEW_H
#define TABLE_VIEW_H

#include "store/record.h"
#include "table/report.h"

#define VIEW_SIZE_MAX (2 * KIB)
#define REVISION_LAST UINT16_MAX
#define SEEDS_MAX     64 /* that an epoch can skip */

/* A zeroed one is the first. */
struct view {
	uint64_t epoch;
	uint64_t seed;
	unsigned skipped; /* the seeds between the last epoch's and this one */
	unsigned revision;
	unsigned replicas;          /* 0 leaves it to the table's options */
	unsigned previous_replicas; /* in the view before */
	bool spread;                /* see layout.h */

	unsigned spares_each;
	struct bytes spares; /* for each holder beyond the primaries, the numbers of earlier ones */
	struct basis basis;

	struct version version;
	struct buf encoded;
};

void view_write(struct buf *out, const struct view *view);

/* On success the caller frees `encoded`, which `spares` points into. */
bool view_decode(struct view *view, struct bytes encoded);

static inline uint64_t view_previous_seed(const struct view *view)
{
	return view->revision > 0 ? view->seed : view->seed - view->skipped - 1;
}

void rates_write(struct buf *out, const struct rates *rates);
struct rates rates_read(struct cursor *in);

#endif
