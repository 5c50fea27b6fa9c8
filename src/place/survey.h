/* Looking a table up, then probing or advancing all of its shards, many at a time. */
#ifndef PLACE_SURVEY_H
#define PLACE_SURVEY_H

#include "place/probe.h"

/* With more shards than this, the deadline is put off for as long as they answer. */
#define SURVEY_WIDTH 64

struct table;

/* The table and the reports, by shard, are valid during the call, and only if all went well. */
typedef void survey_done(void *arg, enum outcome outcome, const char *reason, struct table *table,
                         const struct shard_report *reports, size_t count);

/* With no `wish`, it starts each shard's next epoch. */
void survey_start(struct place *place, const char *table, const struct probe_wish *wish,
                  usec_t deadline, survey_done *done, void *arg);

#endif
