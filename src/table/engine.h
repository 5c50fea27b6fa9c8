/*
 * A table engine stores the records of some tables, and serves the requests about them. A table has
 * the engine of its placement. Every engine hears of every table, because a new definition may take
 * a table from one to another. Any hook but `start` may be NULL.
 */
#ifndef TABLE_ENGINE_H
#define TABLE_ENGINE_H

#include "core/core.h"
#include "core/outcome.h"

struct job;
struct probe_options;
struct shard_report;
struct table;

/* What a new definition did to a table. */
struct table_change {
	const struct placement *before; /* NULL if the table could not be used */
	bool reshaped; /* it has lost its records, or has another placement or other shards */
};

/* What an engine adds to the mover's part of a node's status. */
struct engine_status {
	size_t held, moving, owed;    /* shards */
	const char *without_majority; /* a table, or NULL */
};

/* Starts a request (request/job.h), which has been checked. */
typedef void job_starter(struct job *job);

struct engine {
	/* By enum request_kind. Kinds that it leaves out go to whoever has registered them. */
	job_starter *const *starters;

	/* Before the catalog is loaded, and before the node's tasks are abandoned. */
	void (*start)(struct core *core);
	void (*stop)(struct core *core);

	void (*table_changed)(struct table *table, const struct table_change *change);
	void (*view_changed)(struct table *table, unsigned shard);

	/* For one that has the table's `shards` without the mover: as probe_start() does. */
	void (*probe)(struct table *table, unsigned shard, const struct probe_options *options,
	              usec_t deadline,
	              void (*done)(void *arg, enum outcome outcome, const char *reason,
	                           const struct shard_report *report),
	              void *arg);
	void (*get_status)(struct core *core, struct engine_status *status);

	/* As the store's hooks. Only a table's own engine is asked the second. */
	void (*damaged)(struct table *table, const struct id_range *range);
	bool (*may_forget)(struct table *table, const struct record *tombstone);

	/* As the routing's hooks. */
	void (*route_changed)(struct core *core, unsigned changes);
	void (*hear)(struct core *core, uint64_t from, struct bytes message);
	void (*met)(struct core *core);

	/*
	 * With these, its tables need no leases (watchers.h), because every record comes by. A
	 * watch has begun on one of them; the node's last watch has ended.
	 */
	void (*watched)(struct table *table);
	void (*unwatched)(struct core *core);
};

/* Each engine once, and then NULL. */
const struct engine *const *engines_of(const struct core *core);

#define NOTIFY_ENGINES(core, hook, ...)                                                            \
	for (const struct engine *const *engine = engines_of(core); *engine; engine++)             \
		if ((*engine)->hook)                                                               \
	(*engine)->hook(__VA_ARGS__)

#endif
