/*
 * A holder's list of the nodes that watch a table. A lease is kept in memory only, renewed by its
 * watcher, and handed on in syncs, so a new holder has it before the old ones let go.
 */
#ifndef TABLE_WATCHERS_H
#define TABLE_WATCHERS_H

#include "table/catalog.h"

enum discovery {
	DISCOVERY_UNWATCHED,
	DISCOVERY_KNOWN, /* to every watch of that name */
	DISCOVERY_TOLD,
};

/* How this node's own watches are reached. */
struct watch_hooks {
	/* A holder reports a change. Returns whether anyone here is still watching that name. */
	bool (*changed)(struct core *core, const char *table, const struct record *record);

	/* A holder could not report some changes of the table. */
	void (*missed)(struct core *core, const char *table);

	/* A holder has such a trace (core/traces.h), of readings that came up to `age` ago. */
	void (*brief)(struct core *core, const char *table, usec_t life, usec_t age);

	/* An engine has met a record, which the watches that were ready at `told_at` know of. */
	enum discovery (*discovered)(struct core *core, const char *table,
	                             const struct record *record, usec_t told_at);

	/* A table was dropped or has other shards, so its watches must take new leases. */
	void (*reshaped)(struct core *core, const char *table);
};

void watchers_init(struct core *core, const struct watch_hooks *hooks);
const struct watch_hooks *watch_hooks(const struct core *core);

struct watch_lease {
	struct address watcher;
	struct bytes prefix;
	usec_t span;
};

void watch_lease_write(struct buf *out, const struct watch_lease *lease);
struct watch_lease watch_lease_read(struct cursor *in);

/* Adds or extends a lease. False if there is no room for it. */
bool watchers_add(struct table *table, const struct watch_lease *lease);

/* A holder has been given this record by its writer, and keeps a trace if it needs one. */
void watchers_note(struct table *table, const struct record *record, bool restored);

bool watchers_any(struct table *table);
void watchers_free(struct table *table);

/* As one blob, for a sync. */
void watchers_write(struct buf *out, struct table *table);
void watchers_merge(struct table *table, struct bytes leases);

/* Reports a change to each node that watches its key and has been in reach since `since`. */
void watchers_notify(struct table *table, const struct record *record, usec_t since);

/* Tells them that the table has changed in ways that were not reported. */
void watchers_warn(struct table *table);

/* Gives them the table's definition. */
void watchers_tell(struct table *table);

void watchers_check_reach(struct core *core);

#endif
