/*
 * Tests a routing with a simultaneous start, single joins, the death of a tenth of the
 * nodes, and a split that heals. After each it reads everything back, and traces messages.
 */
#include <math.h>

#include "base/hash.h"
#include "base/memory.h"
#include "bench/commands.h"
#include "bench/inspect.h"
#include "bench/keyset.h"
#include "output/console.h"
#include "sim/random.h"

#define IDLE_TIME   (5 * MINUTE)
#define JOINS       5
#define JOIN_POINTS 20 /* for each node */

/* Of the traces that arrive. With more, the rest are mostly short ones, and hide stragglers too. */
#define DISTURBED_MAX 0.1

/*
 * Follows messages between random nodes. It reads the nodes' counters of what was passed on,
 * arrived and went by the tree, so a message's way is known only if no other travelled at the same
 * time.
 */
struct traces {
	double sent;
	double alone, disturbed;                     /* of those that seemed to arrive */
	double hops, stretch, by_perimeter, by_tree; /* sums over those that were alone */
};

#define TRACE_LIMIT (10 * SECOND)

/* Of all the group's messages so far. */
struct counts {
	uint64_t passed, delivered, dropped, by_perimeter, by_tree;
	uint64_t others; /* that the nodes sent of their own accord */
};

struct arrival {
	const struct world *world;
	size_t node;
	uint64_t before;
};

static struct counts read_counts(const struct world *world, const struct group *group)
{
	struct counts counts = { 0 };

	for (size_t i = 0; i < group->count; i++) {
		struct route_status status = inspect_route(world, group->nodes[i]);

		counts.passed += status.messages_passed;
		counts.delivered += status.messages_delivered;
		counts.dropped += status.messages_dropped;
		counts.by_perimeter += status.by_perimeter;
		counts.by_tree += status.by_tree;
		counts.others += inspect_messages_sent(world_peek(world, group->nodes[i]));
	}
	return counts;
}

static bool has_arrived(void *arg)
{
	const struct arrival *arrival = arg;

	return inspect_route(arrival->world, arrival->node).messages_delivered > arrival->before;
}

/* An empty message, which its receiver ignores. */
static bool send_one(struct world *world, size_t from, size_t to)
{
	struct arrival arrival = { world, to, inspect_route(world, to).messages_delivered };
	struct address address = route_self(node_route(world_peek(world, to)));

	route_send(node_route(world_node(world, from)), address, NO_BYTES);
	return world_run_until(world, has_arrived, &arrival, TRACE_LIMIT);
}

static bool was_alone(struct counts before, struct counts after)
{
	return after.others == before.others && after.dropped == before.dropped &&
	       after.delivered == before.delivered + 1;
}

static void add_arrival(struct traces *traces, struct counts before, struct counts after,
                        uint32_t shortest)
{
	double hops = (double)(after.passed - before.passed);

	if (!was_alone(before, after)) {
		traces->disturbed++;
		return;
	}
	traces->alone++;
	traces->hops += hops;
	traces->stretch += hops / shortest;
	traces->by_perimeter += (double)(after.by_perimeter - before.by_perimeter);
	traces->by_tree += (double)(after.by_tree - before.by_tree);
}

/* Sends that many, one at a time. */
static struct traces trace_pairs(struct testbed *bed, const struct group *group, struct rng *rng,
                                 uint64_t pairs)
{
	struct next_hop *routes = mem_resize(NULL, bed->size, sizeof(*routes));
	struct counts after = read_counts(bed->world, group);
	struct traces traces = { 0 };

	for (uint64_t i = 0; i < pairs && group->count > 1; i++) {
		size_t a = random_below(rng, group->count);
		size_t b = (a + 1 + random_below(rng, group->count - 1)) % group->count;
		struct counts before = after;
		bool arrived = send_one(bed->world, group->nodes[a], group->nodes[b]);

		after = read_counts(bed->world, group);
		traces.sent++;
		progress("message %" PRIu64 " of %" PRIu64, i, pairs);
		if (arrived) {
			air_search(bed->air, group->nodes[b], routes);
			add_arrival(&traces, before, after, routes[group->nodes[a]].hops);
		}
	}
	free(routes);
	return traces;
}

struct experiment {
	const struct scenario *scenario;
	struct testbed bed;
	struct rng rng;
	struct keyset keyset;
	struct report *report;
	struct section *data, *routes;
	size_t refused;
};

struct mean_max {
	double mean, most;
};

static struct mean_max summarize(struct experiment *experiment, const struct group *group,
                                 double (*measure)(struct node *node))
{
	struct mean_max summary = { 0 };

	for (size_t i = 0; i < group->count; i++) {
		double value = measure(world_peek(experiment->bed.world, group->nodes[i]));

		summary.mean += value / (double)group->count;
		summary.most = fmax(summary.most, value);
	}
	return summary;
}

static double records_at(struct node *node)
{
	return (double)node_get_status(node).records;
}

static double state_at(struct node *node)
{
	return (double)route_footprint(node_route(node));
}

static void add_traces(struct experiment *experiment, const struct group *group, const char *stage)
{
	struct traces found =
		trace_pairs(&experiment->bed, group, &experiment->rng, experiment->scenario->pairs);
	bool telling = found.disturbed <= DISTURBED_MAX * (found.alone + found.disturbed);
	double count = telling ? found.alone : NAN;
	struct section *row = experiment->routes;

	section_text(row, "stage", "after", "%s", stage);
	section_share(row, "delivered", "delivered",
	              telling ? (found.alone + found.disturbed) / found.sent : NAN);
	section_real(row, "hops", "hops", found.hops / count);
	section_real(row, "stretch", "stretch", found.stretch / count);
	section_share(row, "perimeter", "round a void", found.by_perimeter / count);
	section_share(row, "fallback", "by the tree", found.by_tree / count);
	section_count(row, "disturbed", NULL, found.disturbed);
	if (found.disturbed > 0)
		report_note(
			experiment->report,
			"After %s, %.0f of %.0f traced messages could not be told from the mesh's "
			"other traffic. %s",
			stage, found.disturbed, found.sent,
			telling ? "Their hops are left out." : "That is too many for a figure.");
}

static void examine(struct experiment *experiment, const char *stage)
{
	struct group group = group_largest(&experiment->bed, 0);

	progress_task("%s", stage);

	bool settled = settle_group(&experiment->bed, &group);
	struct mean_max records = summarize(experiment, &group, records_at);

	add_traces(experiment, &group, stage);

	struct readback readback = keyset_read(&experiment->keyset, &group);
	struct section *row = experiment->data;

	section_text(row, "stage", "after", "%s", stage);
	section_count(row, "nodes", "nodes", group.count);
	section_text(row, "settled", "at rest", "%s", settled ? "yes" : "no");
	section_count(row, "refused", "puts refused", experiment->refused);
	section_count(row, "keys", "keys", readback.tried);
	section_count(row, "read", "read back", readback.right);
	section_real(row, "fullest", "fullest / mean", records.most / records.mean);
	experiment->refused = 0;
	free(group.nodes);
}

static void find_owners(struct experiment *experiment, size_t observer, uint64_t *owners,
                        size_t count)
{
	struct world *world = experiment->bed.world;

	for (size_t i = 0; i < count; i++) {
		point_t point = hash_mix(i);
		usec_t limit = world_now(world) + MINUTE;
		struct address owner;

		while (route_holders(node_route(world_node(world, observer)), &point, 1, &owner) ==
		       0) {
			if (world_now(world) > limit)
				fail(EXIT_UNAVAILABLE, "a point's owner cannot be found");
			world_run(world, 10 * MILLISECOND);
		}
		owners[i] = owner.id;
	}
}

/* Takes down a node that the rest can do without. Returns it, or the mesh's size if none is. */
static size_t remove_one(struct experiment *experiment)
{
	struct testbed *bed = &experiment->bed;
	size_t *order = random_permutation(&experiment->rng, bed->size), chosen = bed->size;

	for (size_t i = 0; i < bed->size && chosen == bed->size; i++) {
		if (order[i] != 0 && testbed_can_lose(bed, order[i]))
			chosen = order[i];
	}
	if (chosen < bed->size)
		world_halt(bed->world, chosen, HALT_WIPE);
	free(order);
	return chosen;
}

static void settle_all(struct experiment *experiment)
{
	struct group group = group_largest(&experiment->bed, 0);

	settle_group(&experiment->bed, &group);
	free(group.nodes);
}

/* How many nodes' worth of the points change hands when a new node joins. */
static double try_joins(struct experiment *experiment)
{
	size_t count = JOIN_POINTS * experiment->bed.size, moved = 0;
	uint64_t *before = mem_resize(NULL, 2 * count, sizeof(*before)), *after = before + count;

	progress_task("joins");
	for (int join = 0; join < JOINS && experiment->bed.size > 1; join++) {
		size_t node = remove_one(experiment);

		settle_all(experiment);
		find_owners(experiment, 0, before, count);
		testbed_start(&experiment->bed, node);
		settle_all(experiment);
		find_owners(experiment, 0, after, count);
		for (size_t i = 0; i < count; i++)
			moved += before[i] != after[i];
	}
	free(before);
	return (double)moved / JOINS / JOIN_POINTS;
}

static void try_deaths(struct experiment *experiment)
{
	struct testbed *bed = &experiment->bed;
	size_t *order = random_permutation(&experiment->rng, bed->size), dead = bed->size / 10;

	/* First find out who would be left. No time passes meanwhile. */
	for (size_t i = 0; i < dead; i++)
		air_station(bed->air, order[i])->side = 1;

	struct group left = group_largest(bed, 0);

	air_heal(bed->air);
	keyset_forget_lost(&experiment->keyset, &left);
	for (size_t i = 0; i < dead; i++)
		world_halt(bed->world, order[i], HALT_POWER_CUT);
	examine(experiment, "10% died");
	for (size_t i = 0; i < dead; i++)
		testbed_start(bed, order[i]);
	settle_all(experiment);
	free(left.nodes);
	free(order);
}

/* The half of the nodes that is nearest to one of them is cut off, and both sides write. */
static void try_split(struct experiment *experiment)
{
	struct testbed *bed = &experiment->bed;

	progress_task("a split");
	testbed_split(bed, random_below(&experiment->rng, bed->size));
	for (unsigned side = 0; side <= (bed->size > 1); side++) {
		struct group group = group_largest(bed, side);

		settle_group(bed, &group);
		experiment->refused += keyset_put(&experiment->keyset, &group, group.count);
		free(group.nodes);
	}
	air_heal(bed->air);
	examine(experiment, "a split and merge");
}

static void add_state(struct experiment *experiment, const struct group *group,
                      struct section *costs, const char *const words[4])
{
	struct mean_max state = summarize(experiment, group, state_at);

	section_bytes(costs, words[0], words[1], state.mean);
	section_bytes(costs, words[2], words[3], state.most);
}

static void try_start(struct experiment *experiment, struct section *costs)
{
	static const char *const idle[] = { "state", "state of a node, at rest", "state_most",
		                            "the most" };
	static const char *const busy[] = { "busy_state", "after the reads", "busy_state_most",
		                            "the most" };
	struct testbed *bed = &experiment->bed;
	struct group all = group_largest(bed, 0);
	uint64_t sent = air_traffic(bed->air).bytes_sent;

	world_run(bed->world, IDLE_TIME);
	section_bytes(costs, "idle_bytes", "sent by an idle node in a minute",
	              (double)(air_traffic(bed->air).bytes_sent - sent) / (double)bed->size *
	                      MINUTE / IDLE_TIME);
	add_state(experiment, &all, costs, idle);
	testbed_create_table(bed, TABLE_NAME, &experiment->scenario->table);
	progress_task("writing");
	experiment->refused = keyset_put(&experiment->keyset, &all,
	                                 (size_t)experiment->scenario->keys_each * bed->size);
	examine(experiment, "the start");
	add_state(experiment, &all, costs, busy);
	free(all.nodes);
}

static void run_routes(const struct scenario *scenario, struct report *report)
{
	struct experiment experiment = { .scenario = scenario, .report = report };

	experiment.rng = random_stream(scenario->seed, 'R');
	experiment.keyset = (struct keyset){ .bed = &experiment.bed, .rng = &experiment.rng };
	conditions_open(&experiment.bed, scenario, &routes_command.syntax, report);
	experiment.data =
		report_section(report, SECTION_TABLE, "data", "Keys with a copy in reach");
	experiment.routes =
		report_section(report, SECTION_TABLE, "ways", "Messages between random nodes");

	struct section *costs =
		report_section(report, SECTION_FACTS, "costs", "What routing costs");

	try_start(&experiment, costs);
	if (!scenario->calm) {
		section_real(costs, "join_moves", "nodes' shares that a join moves",
		             try_joins(&experiment));
		try_deaths(&experiment);
		try_split(&experiment);
		if (experiment.bed.size < 10)
			report_note(report, "With fewer than ten nodes, none died.");
	}
	keyset_free(&experiment.keyset);
	testbed_free(&experiment.bed);
}

static const char *const defaults[] = { "placement=fixed", NULL };

const struct command routes_command = {
	.syntax = { "routes", TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_ROUTES,
	            defaults },
	.title = "A routing's delivery, stretch, balance and state, through faults",
	.run = run_routes,
};
