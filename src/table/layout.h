/*
 * Which of a shard's holders keep which events. Holders are numbered by their points, and the first
 * `copies` of them are the primaries.
 *
 * Normally every holder keeps everything, and events are born in stripe 0. While adds dominate
 * (STARR-DCS 4.1, case 2) the view is `spread`: an event of stripe h is kept only by holder h and
 * its spares, which are holders before it and near it. The stripes of the primaries, and those with
 * no holder, are kept by the primaries. So spreading a shard, or spreading it wider, moves no
 * events.
 */
#ifndef TABLE_LAYOUT_H
#define TABLE_LAYOUT_H

#include "table/options.h"
#include "table/view.h"

_Static_assert(REPLICAS_MAX == STRIPE_COUNT, "each holder can have a stripe, and a bit in a word");

/* A set of holders, by number. */
typedef uint64_t holders_t;

static inline holders_t first_holders(size_t count)
{
	return count >= REPLICAS_MAX ? UINT64_MAX : ((holders_t)1 << count) - 1;
}

/* Takes the lowest member out of a set that is not empty. */
static inline unsigned take_lowest(uint64_t *set)
{
	unsigned lowest = (unsigned)__builtin_ctzll(*set);

	*set &= *set - 1;
	return lowest;
}

struct layout {
	size_t count, copies;
	bool spread;
	unsigned spares_each;
	struct bytes spares; /* as in the view, which must outlive this */
	bool mirrored;       /* the spares follow from the hierarchy of GHT's mirrors instead */
};

/* For a shard that has `count` holders. */
struct layout layout_of(const struct view *view, size_t copies, size_t count);

/* The same for holders that are a point's mirrors, level by level. */
struct layout layout_of_mirrors(size_t copies, size_t count);

holders_t layout_keepers(const struct layout *layout, unsigned stripe);
stripes_t layout_stripes(const struct layout *layout, unsigned holder);

/*
 * Chooses few holders that between them keep every stripe, and returns them. If `served` is given,
 * it gets the stripes that each of the holders is to answer for.
 */
holders_t layout_servers(const struct layout *layout, stripes_t *served);

#endif
