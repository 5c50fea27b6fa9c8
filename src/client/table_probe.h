/* Looking a table up, then probing or acting on all of its shards, many at a time. */
#ifndef CLIENT_TABLE_PROBE_H
#define CLIENT_TABLE_PROBE_H

#include "client/probe.h"

/* With more shards than this, the deadline is put off for as long as they answer. */
#define TABLE_PROBE_WIDTH 64

struct table;

/* The table and the reports, by shard, are valid during the call, and only if all went well. */
typedef void table_probe_done(void *arg, enum outcome outcome, const char *reason,
                              struct table *table, const struct shard_report *reports,
                              size_t count);

/* A table that has no shards gives no reports. */
void table_probe_start(struct core *core, const char *table, const struct probe_options *options,
                       usec_t deadline, table_probe_done *done, void *arg);

struct table_probe_action {
	/* Why the table is not fit for it, or NULL. */
	const char *(*refuse)(const struct table *table);
	/* Acts on the shard that `slot` is in. */
	void (*start)(struct table *table, uint64_t slot, usec_t deadline, probe_done *done,
	              void *arg);
};

/* The same with something other than a probe, which is not tried again if the shards change. */
void table_probe_act(struct core *core, const char *table, const struct table_probe_action *action,
                     usec_t deadline, table_probe_done *done, void *arg);

#endif
