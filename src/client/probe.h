/*
 * Asking a shard's holders how they stand. It also tells them the epoch, and can give them a
 * watch's lease.
 */
#ifndef CLIENT_PROBE_H
#define CLIENT_PROBE_H

#include "core/core.h"
#include "core/outcome.h"
#include "table/report.h"

struct probe_options {
	bool report;        /* have them give their names and what they have served */
	bool usage;         /* and count their records */
	bool next_view;     /* tell them of the view to come, if there is one */
	bool create;        /* the table, if there is none */
	bool recover;       /* a strict table's shard, if it has lost its majority */
	usec_t watch_lease; /* 0 for no watch */
	uint8_t prefix[KEY_MAX];
	size_t prefix_size;
};

/* `report` is NULL unless all went well, and valid during the call. */
typedef void probe_done(void *arg, enum outcome outcome, const char *reason,
                        const struct shard_report *report);

/* Of the shard that `slot` is in. `done` may be NULL. */
void probe_start(struct core *core, const char *table, uint64_t slot,
                 const struct probe_options *options, usec_t deadline, probe_done *done, void *arg);

#endif
