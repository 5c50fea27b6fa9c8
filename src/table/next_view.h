/*
 * Starting a shard's next view. The planner gives the holders notice of it, with a deadline in
 * relative time, and they pass that on in their answers to clients (STARR-DCS, section 2). Nothing
 * depends on the timing: whoever is late is corrected by the first node that is not.
 */
#ifndef TABLE_NEXT_VIEW_H
#define TABLE_NEXT_VIEW_H

#include "rpc/call.h"

struct table;

/* A view that is to come. */
struct next_view {
	struct bytes view; /* empty if there is none */
	usec_t delay;
};

void next_view_write(struct buf *out, const struct next_view *next_view);
struct next_view next_view_read(struct cursor *in);

/* What this node has been told. */
struct next_view next_view_of(struct table *table, unsigned shard);

/* Takes the view when its time comes, unless it knows of a later one. */
void next_view_expect(struct table *table, unsigned shard, const struct next_view *next_view);

/* The same, and this node sees to it that the view is published. False if it knows better. */
bool next_view_propose(struct table *table, unsigned shard, const struct next_view *next_view);

/* Whether the view to come starts a new epoch. */
bool epoch_is_ending(struct table *table, unsigned shard);

/* Takes the view to come now. */
void next_view_begin_now(struct table *table, unsigned shard);

/* After the shard's view has changed. */
void next_view_forget_past(struct table *table, unsigned shard);

#endif
