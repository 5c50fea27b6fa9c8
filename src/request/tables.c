/* The results of requests about a table. */
#include "request/job.h"

struct table_report table_report_of(struct bytes name, const struct definition *definition)
{
	const struct placement *placement = placement_of(&definition->options);
	struct table_report report = { .declared = definition_is_declared(definition),
		                       .hides_events = placement && !placement->shard_count &&
		                                       definition->resharded > 0,
		                       .options = definition->options };

	if (name.size > 0)
		memcpy(report.name, name.data, MIN(name.size, TABLE_NAME_MAX));
	return report;
}

void job_report_table(struct job *job, enum outcome outcome, const char *reason,
                      const struct shard_report *shards, size_t count)
{
	if (outcome != OUTCOME_OK) {
		job_end(job, outcome, reason);
		return;
	}

	/* The operation that has just ended still holds it. */
	const struct table *table = job_table(job);
	struct table_report report =
		table_report_of(bytes_of_string(table->name), &table->definition);

	job_finish(job, &(struct result){ .tables = &report,
	                                  .table_count = table_exists(table),
	                                  .shards = shards,
	                                  .shard_count = count });
}

void job_take_reports(void *arg, enum outcome outcome, const char *reason,
                      UNUSED struct table *table, const struct shard_report *reports, size_t count)
{
	job_report_table(arg, outcome, reason, reports, count);
}
