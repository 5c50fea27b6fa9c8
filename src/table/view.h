/*
 * A shard's view: its epoch, who its holders are, and how they share its events. The holders are
 * those that it lists, or else the owners of points that are hashed from a number, the seed. A new
 * epoch takes the next seed, and may move every replica. A new revision only adds holders, or
 * changes the count of points or the mode, which costs far less. Like a definition, a view keeps
 * the bytes that it came in.
 */
#ifndef TABLE_VIEW_H
#define TABLE_VIEW_H

#include "store/record.h"
#include "table/report.h"

#define VIEW_SIZE_MAX (2 * KIB)
#define REVISION_LAST UINT16_MAX
#define SEEDS_MAX     64 /* that an epoch of release 0.1.0 can skip */

/* A zeroed one is the first. */
struct view {
	uint64_t epoch;
	uint64_t seed;
	unsigned skipped; /* the seeds between the last epoch's and this one */
	unsigned revision;
	unsigned replicas; /* 0 leaves it to the table's options */
	unsigned
		previous_replicas; /* the points of the view before, unless it listed its holders */
	bool spread;               /* see layout.h */

	unsigned spares_each;
	struct bytes spares; /* for each holder beyond the primaries, the numbers of earlier ones */
	struct basis basis;

	/* Release 0.1.0 reads none of these. */
	struct bytes chosen; /* the holders' addresses, if they are listed */
	struct bytes former; /* the listed holders of the view before that are not among those */
	uint32_t follows;    /* view_hash() of that view, if either lists its holders */

	struct version version;
	struct buf encoded;
};

void view_write(struct buf *out, const struct view *view);

/* On success the caller frees `encoded`, which the other bytes point into. */
bool view_decode(struct view *view, struct bytes encoded);

static inline uint64_t view_previous_seed(const struct view *view)
{
	return view->revision > 0 ? view->seed : view->seed - view->skipped - 1;
}

static inline uint32_t view_hash(const struct view *view)
{
	return (uint32_t)view->version.node;
}

/*
 * Whether the earlier view may have begun beside the later one, and have holders that the later
 * one's would not think of. Where both are hashed they have the same points, or say what they skip.
 */
bool view_is_rival(const struct view *earlier, const struct view *later);

void rates_write(struct buf *out, const struct rates *rates);
struct rates rates_read(struct cursor *in);

#endif
