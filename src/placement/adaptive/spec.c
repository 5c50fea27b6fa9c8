#include <inttypes.h>

#include "base/units.h"
#include "placement/list.h"
#include "table/options.h"
#include "table/report.h"

static const char *const causes[] = {
	[CAUSE_CREATED] = "This is the first epoch",
	[CAUSE_ASKED] = "The epoch began on request",
	[CAUSE_THRESHOLD] = "The epoch began when a holder reached epoch-messages",
	[CAUSE_PAID] = "The epoch began when the last had carried enough to pay for the swap",
	[CAUSE_TRAFFIC] = "The layout changed within the epoch, once the saving paid for it",
	[CAUSE_ROOM] = "The layout changed within the epoch, because holders ran short of room",
	[CAUSE_UNKNOWN] = "A newer release began this epoch",
};

static void explain_rates(struct buf *out, const struct rates *rates)
{
	double reads = (double)rates->reads, writes = (double)rates->writes;
	char span[UNITS_TEXT_MAX];

	buf_printf(out, "%" PRIu64 " reads and %" PRIu64 " writes in %s", rates->reads,
	           rates->writes,
	           format_duration(span, rates->span < MINUTE ? rates->span
	                                                      : rates->span / SECOND * SECOND));
	if (rates->reads > 0 && rates->writes > 0)
		buf_printf(out, reads >= writes ? " (%.1f reads a write)" : " (%.1f writes a read)",
		           MAX(reads / writes, writes / reads));
}

static void explain_count(struct buf *out, const struct table_options *options,
                          const struct shard_report *shard)
{
	uint64_t copies = options->value[OPTION_COPIES];
	uint64_t pinned = options->value[OPTION_REPLICAS];

	buf_printf(out, "%zu %s: ", shard->holder_count,
	           shard->holder_count == 1 ? "replica" : "replicas");
	if (shard->holder_count < MAX(copies, pinned)) {
		buf_printf(out, "there are no more nodes in reach");
	} else if (pinned > 0) {
		buf_printf(out, "the table pins the count");
	} else if (shard->basis.capped) {
		buf_printf(out, "storage allows no more");
	} else if (shard->basis.rates.reads + shard->basis.rates.writes == 0) {
		buf_printf(out, "the table's copies, and more would not have paid so far");
	} else {
		buf_printf(out, "the cheapest that paid for ");
		explain_rates(out, &shard->basis.rates);
	}
}

static void explain(struct buf *out, const struct table_options *options,
                    const struct shard_report *shard)
{
	char delay[UNITS_TEXT_MAX];

	explain_count(out, options, shard);
	buf_printf(out, ". %s. %s.",
	           shard->spread ? "Adds dominate, so events stay with the nearest holders and "
	                           "reads gather them"
	                         : "Writes go to all and reads to the nearest",
	           causes[shard->basis.cause]);
	if (shard->changes_in != NEVER)
		buf_printf(out, " The next change is due in %s.",
		           format_duration(delay, shard->changes_in));
}

const struct placement_spec adaptive_spec = {
	.own_options = 1U << OPTION_EPOCH_MESSAGES | 1U << OPTION_REPLICAS,
	.explain = explain,
};
