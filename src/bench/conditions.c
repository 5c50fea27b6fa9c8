/* What a mesh was put through, so that a report can be read without its command line. */
#include <math.h>

#include "bench/commands.h"
#include "placement/list.h"

static void add_setting(struct section *facts, const char *key, const char *label, enum unit unit,
                        double value, double standard)
{
	section_number(facts, key, value != standard ? label : NULL, unit, value);
}

/* A figure that does not exist unless its option is in force. */
static void add_if(bool in_force, struct section *facts, const char *key, const char *label,
                   enum unit unit, double value)
{
	section_number(facts, key, in_force ? label : NULL, unit, in_force ? value : NAN);
}

static double seconds(usec_t span)
{
	return (double)span / SECOND;
}

static double mean_quality(const struct topology *topology)
{
	double sum = 0;

	for (size_t i = 0; i < topology->edge_count; i++)
		sum += topology->edges[i].quality_ab + topology->edges[i].quality_ba;
	return sum / 2 / (double)topology->edge_count;
}

static void add_mesh(struct section *facts, const struct testbed *bed,
                     const struct scenario *scenario)
{
	struct scenario standard = arguments_standard();

	add_if(scenario->recorded_quality, facts, "quality", "mean link quality", UNIT_SHARE,
	       mean_quality(&bed->topology));
	add_setting(facts, "loss", "loss", UNIT_SHARE, scenario->loss, standard.loss);
	add_setting(facts, "delay", "delay", UNIT_SECONDS, seconds(scenario->delay),
	            seconds(standard.delay));
	add_setting(facts, "jitter", "jitter", UNIT_SECONDS, seconds(scenario->jitter),
	            seconds(standard.jitter));
	add_setting(facts, "bit_rate", "bits a second", UNIT_COUNT, (double)scenario->bit_rate,
	            (double)standard.bit_rate);
	add_if(scenario->quota > 0, facts, "quota", "quota", UNIT_BYTES, (double)scenario->quota);
}

static void add_medium(struct section *facts, const struct testbed *bed,
                       const struct scenario *scenario)
{
	const struct medium *medium = air_medium(bed->air);
	const char *queues = medium->shared && !medium->fifo ? "codel" : "fifo";
	size_t wires = 0;

	for (size_t i = 0; i < bed->topology.edge_count; i++)
		wires += bed->topology.edges[i].wired;
	section_text(facts, "medium", medium->shared ? "medium" : NULL, "%s",
	             medium->shared ? "shared" : "separate");
	section_text(facts, "retries", medium->retries ? "Wi-Fi's retries" : NULL, "%s",
	             medium->shared || medium->retries ? "yes" : "no");
	add_if(medium->shared, facts, "base_rate", "for broadcasts", UNIT_COUNT,
	       (double)air_base_rate(bed->air, 0));
	add_setting(facts, "flood_copies", "copies of a broadcast", UNIT_COUNT,
	            air_is_routed(bed->air) ? MAX(medium->flood_copies, 1) : 1, 1);
	add_if(medium->shared, facts, "wires", "cables and tunnels", UNIT_COUNT, (double)wires);
	add_if(medium->shared && wires > 0, facts, "wire_rate", "their bits a second", UNIT_COUNT,
	       (double)scenario->wire_rate);
	add_setting(facts, "queue", "queue", UNIT_SECONDS, seconds(scenario->queue),
	            seconds(arguments_standard().queue));
	section_text(facts, "queue_discipline", medium->shared ? "queues are" : NULL, "%s", queues);
}

static void add_placement(struct section *facts, uint64_t placement)
{
	section_text(facts, "placement", placement != PLACEMENT_ADAPTIVE ? "placement" : NULL, "%s",
	             option_word(OPTION_PLACEMENT, placement));
}

static void add_faults(struct section *facts, const struct scenario *scenario)
{
	bool churn = scenario->churn > 0, split = scenario->partition.length > 0;
	bool mobile = scenario->mobile > 0;

	add_if(churn, facts, "churn", "a power cut every", UNIT_SECONDS, seconds(scenario->churn));
	add_if(churn, facts, "downtime", "downtime", UNIT_SECONDS, seconds(scenario->downtime));
	add_if(split, facts, "partition_start", "partition after", UNIT_SECONDS,
	       seconds(scenario->partition.start));
	add_if(split, facts, "partition_length", "partition for", UNIT_SECONDS,
	       seconds(scenario->partition.length));
	add_if(mobile, facts, "mobile", "nodes that move", UNIT_SHARE, scenario->mobile);
	add_if(mobile, facts, "speed", "metres a second", UNIT_REAL, scenario->speed);
	add_if(mobile, facts, "range", "range in metres", UNIT_COUNT, scenario->range);
}

static void add_battery(struct section *facts, const struct scenario *scenario)
{
	static const char *const charges[] = {
		[CHARGE_FRAMES] = "frames",
		[CHARGE_UNICAST] = "unicast",
		[CHARGE_BYTES] = "bytes",
		[CHARGE_DATA] = "data",
	};
	bool limited = scenario->battery > 0;

	add_if(limited, facts, "battery", "battery", UNIT_COUNT, (double)scenario->battery);
	section_text(facts, "charge", limited ? "it counts" : NULL, "%s",
	             charges[scenario->charge]);
	add_if(limited && scenario->drain > 0, facts, "drain", "drains with this left", UNIT_SHARE,
	       scenario->drain);
}

static void explain_quality(const struct topology *given, struct report *report)
{
	size_t unrated = given->edge_count - given->rated_edges;

	if (unrated == 0)
		return;
	if (given->rated_edges > 0)
		report_note(report,
		            "Links that --quality takes as clean, for lack of a figure: %zu.",
		            unrated);
	else if (given->metric[0])
		report_note(
			report,
			"--quality changes nothing: no link has a quality, and none follows from "
			"its cost under the metric '%s'.",
			given->metric);
	else
		report_note(report,
		            "--quality changes nothing: no link has a quality, and the mesh "
		            "names no metric.");
}

void conditions_open(struct testbed *bed, const struct scenario *scenario,
                     const struct syntax *syntax, struct report *report)
{
	testbed_open(bed, scenario);
	testbed_describe(bed, scenario, report);

	struct section *facts = report_section(report, SECTION_FACTS, "conditions", "Conditions");

	add_mesh(facts, bed, scenario);
	add_medium(facts, bed, scenario);
	if (syntax->groups & TAKES_ANY_PLACEMENT)
		add_placement(facts, scenario->table.value[OPTION_PLACEMENT]);
	if (syntax->groups & TAKES_FAULTS)
		add_faults(facts, scenario);
	if (syntax->groups & TAKES_BATTERY)
		add_battery(facts, scenario);
	if (scenario->recorded_quality)
		explain_quality(&bed->given, report);
	if (scenario->medium != MEDIUM_SHARED &&
	    (scenario->base_rate > 0 || scenario->fifo ||
	     scenario->wire_rate != arguments_standard().wire_rate))
		report_note(report, "--base-rate, --wire-rate and --fifo change nothing without "
		                    "--medium shared.");
}
