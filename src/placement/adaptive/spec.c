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
	[CAUSE_DEMAND] = "The holders last changed once the saving had paid for it",
	[CAUSE_RISK] = "The holders last changed to keep the copies safe, or to find room",
	[CAUSE_UNKNOWN] = "A newer release began this epoch",
};

/* By the bits of enum choice_note. */
static const char *const notes[] = {
	"No one link or router could cut off all copies",
	"This routing does not show what could be cut off, so the first two holders were kept",
	"Each part that could be cut off with many of the clients has a copy",
	"Some nodes keep their state in RAM, so others with a disk are among the holders",
	"Too few nodes with a disk were found, so a blackout may lose records",
	"Nodes that were short of room were avoided",
	"Nodes that held many shards were avoided",
	"Nodes that had lately restarted were avoided",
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
	} else if (shard->basis.cause == CAUSE_RISK) {
		buf_printf(out, "the cheapest that were safe");
	} else if (shard->basis.rates.reads + shard->basis.rates.writes == 0) {
		buf_printf(out, "the table's copies, and more would not have paid so far");
	} else {
		buf_printf(out, "the cheapest that paid for ");
		explain_rates(out, &shard->basis.rates);
	}
}

static void explain_places(struct buf *out, const struct table_options *options,
                           const struct shard_report *shard)
{
	if (options->value[OPTION_EPOCH_MESSAGES] > 0) {
		buf_printf(out, ". They are at hashed places, so that rotation shares the load");
	} else if (shard->held_back) {
		buf_printf(out,
		           ". They are at hashed places until no node of release 0.1.0 is left");
	} else if (!shard->basis.chosen) {
		buf_printf(out, ". They are at hashed places");
	} else {
		buf_printf(out, ". They were chosen to be near the clients");
		if (shard->basis.saving > 0)
			buf_printf(out, ", which saved about %u%% of the traffic",
			           shard->basis.saving);
		for (size_t i = 0; i < COUNT_OF(notes); i++) {
			if (shard->basis.notes >> i & 1)
				buf_printf(out, ". %s", notes[i]);
		}
		if (shard->stand_ins > 0)
			buf_printf(out,
			           ". Stand-ins at hashed places, for want of chosen nodes: %zu",
			           shard->stand_ins);
	}
}

static void explain(struct buf *out, const struct table_options *options,
                    const struct shard_report *shard)
{
	char delay[UNITS_TEXT_MAX];

	explain_count(out, options, shard);
	explain_places(out, options, shard);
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
