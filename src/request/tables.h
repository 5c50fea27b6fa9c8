/* The results of requests about a table. */
#ifndef REQUEST_TABLES_H
#define REQUEST_TABLES_H

#include "request/job.h"

struct table_report table_report_of(struct bytes name, const struct definition *definition);

/* Finishes the job, with its table's definition and these shards. */
void job_report_table(struct job *job, enum outcome outcome, const char *reason,
                      const struct shard_report *shards, size_t count);

/* The same as a callback, whose `arg` is the job. */
void job_take_reports(void *arg, enum outcome outcome, const char *reason, struct table *table,
                      const struct shard_report *reports, size_t count);

#endif
