/*
 * Starting a shard's next view. The steward gives the holders notice of it, with a deadline in
 * relative time, and they pass that on in their answers to clients (STARR-DCS, section 2). Nothing
 * depends on the timing: whoever is late is corrected by the first node that is not.
 */
#ifndef TABLE_NEXT_VIEW_H
#define TABLE_NEXT_VIEW_H

#include "rpc/call.h"

struct table;

/* A view that is to come. */
struct forecast {
	struct bytes view; /* empty if there is none */
	usec_t delay;
};

void forecast_write(struct buf *out, const struct forecast *forecast);
struct forecast forecast_read(struct cursor *in);

/* What this node has been told. */
struct forecast epoch_forecast(struct table *table, unsigned shard);

/* Takes the view when its time comes, unless it knows of a later one. */
void epoch_expect(struct table *table, unsigned shard, const struct forecast *forecast);

/* The same, and this node sees to it that the view is published. False if it knows better. */
bool epoch_propose(struct table *table, unsigned shard, const struct forecast *forecast);

/* Whether the view to come starts a new epoch. */
bool epoch_is_ending(struct table *table, unsigned shard);

/* Takes the view to come now. */
void epoch_hasten(struct table *table, unsigned shard);

/* After the shard's view has changed. */
void epoch_forget_past(struct table *table, unsigned shard);

#endif
