/*
 * Who holds a shard under a view. A listed node that is out of reach, or drains, has a stand-in at
 * one of the view's hashed points. So a list needs no planner to survive a death or a split.
 */
#ifndef TABLE_HOLDERS_H
#define TABLE_HOLDERS_H

#include "rpc/multicast.h"
#include "table/catalog.h"

/* Release 0.1.0 knows only the points, so beside such a node all go by those. */
static inline bool holders_can_be_listed(const struct core *core)
{
	return route_level(core->route) >= LEVEL_0_2;
}

/* The node's place in the view's list, or REPLICAS_MAX. */
unsigned view_number_of(const struct view *view, uint64_t id);

static inline bool view_lists(const struct view *view, uint64_t id)
{
	return view_number_of(view, id) < REPLICAS_MAX;
}

/* Its id is 0 if the list is shorter. */
struct address view_holder(const struct view *view, unsigned number);

/* As multicast_write_onward(), by number. Nodes whose tags agree have the same list. */
void view_write_onward(struct buf *out, const struct view *view, const struct multicast_tree *tree,
                       size_t child);

/* Fills `out` as route_holders() does. */
size_t table_holders_in(struct table *table, unsigned shard, const struct view *view, size_t count,
                        struct address *out);

/*
 * Encodes the view as the one after the shard's present one, and adds who held the shard until now.
 * Routing must know who those are.
 */
void table_draft_view(struct table *table, unsigned shard, struct view view, struct buf *out);

/*
 * Two views may begin at once, and the one that loses may have taken the records from the former
 * holders. Those have seen both, and keep the loser as the shard's rival. This visits its primaries
 * and forgets it. False if routing cannot say yet who they are.
 */
bool table_each_rival(struct table *table, unsigned shard,
                      void (*visit)(void *arg, struct address holder), void *arg);

#endif
