/*
 * A holder's list of the nodes that watch a table. A lease is kept in memory only, renewed by its
 * watcher, and handed on in greetings, so a new holder has it before the old ones let go.
 */
#ifndef PLACE_WATCHERS_H
#define PLACE_WATCHERS_H

#include "place/serve.h"

struct watch_lease {
	struct address watcher;
	struct bytes prefix;
	usec_t span;
};

void watch_lease_write(struct buf *out, const struct watch_lease *lease);
struct watch_lease watch_lease_read(struct cursor *in);

/* Adds or extends a lease. False if there is no room for it. */
bool watchers_add(struct table *table, const struct watch_lease *lease);

bool watchers_any(struct table *table);
void watchers_free(struct table *table);

/* As one blob, for a greeting. */
void watchers_write(struct buf *out, struct table *table);
void watchers_merge(struct table *table, struct bytes leases);

/* Reports a change to each node that watches its key and has been in reach since `since`. */
void watchers_notify(struct table *table, const struct record *record, usec_t since);

/* Gives them the table's definition. */
void watchers_tell(struct table *table);

void watchers_check_reach(struct place *place);

plain_handler watchers_serve_notify;

#endif
