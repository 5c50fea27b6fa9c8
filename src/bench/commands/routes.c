/*
 * Puts a routing through its paces: a simultaneous start, single joins, the death of a tenth of the
 * nodes, and a split that heals. After each it reads everything back, and traces messages.
 */
#include <math.h>

#include "base/hash.h"
#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/console.h"
#include "bench/keyset.h"
#include "bench/trace.h"
#include "sim/random.h"

#define IDLE_TIME   (5 * MINUTE)
#define JOINS       5
#define JOIN_POINTS 20 /* for each node */

/* Of the traces that arrive. With more, the rest are mostly short ones, and hide stragglers too. */
#define DISTURBED_MAX 0.1

struct ordeal {
	const struct scenario *scenario;
	struct rig rig;
	struct rng rng;
	struct stock stock;
	struct report *report;
	struct section *data, *ways;
	size_t refused;
};

struct spread {
	double mean, most;
};

static struct spread spread_of(struct ordeal *ordeal, const struct party *party,
                               double (*measure)(struct node *node))
{
	struct spread spread = { 0 };

	for (size_t i = 0; i < party->count; i++) {
		double value = measure(world_peek(ordeal->rig.world, party->nodes[i]));

		spread.mean += value / (double)party->count;
		spread.most = fmax(spread.most, value);
	}
	return spread;
}

static double records_at(struct node *node)
{
	struct node_status status;

	node_get_status(node, &status);
	return (double)status.records;
}

static double state_at(struct node *node)
{
	return (double)route_footprint(node_route(node));
}

static void add_ways(struct ordeal *ordeal, const struct party *party, const char *stage)
{
	struct traces found =
		trace_pairs(&ordeal->rig, party, &ordeal->rng, ordeal->scenario->pairs);
	bool telling = found.disturbed <= DISTURBED_MAX * (found.alone + found.disturbed);
	double count = telling ? found.alone : NAN;
	struct section *row = ordeal->ways;

	section_text(row, "stage", "after", "%s", stage);
	section_number(row, "delivered", "delivered", UNIT_SHARE,
	               telling ? (found.alone + found.disturbed) / found.sent : NAN);
	section_number(row, "hops", "hops", UNIT_REAL, found.hops / count);
	section_number(row, "stretch", "stretch", UNIT_REAL, found.stretch / count);
	section_number(row, "perimeter", "round a void", UNIT_SHARE, found.by_perimeter / count);
	section_number(row, "fallback", "by the tree", UNIT_SHARE, found.by_tree / count);
	section_number(row, "disturbed", NULL, UNIT_COUNT, found.disturbed);
	if (found.disturbed > 0)
		report_note(
			ordeal->report,
			"After %s, %.0f of %.0f traced messages could not be told from the mesh's "
			"other traffic. %s",
			stage, found.disturbed, found.sent,
			telling ? "Their hops are left out." : "That is too many for a figure.");
}

static void examine(struct ordeal *ordeal, const char *stage)
{
	struct party party = party_largest(&ordeal->rig, 0);

	progress_task("%s", stage);

	bool settled = party_settle(&ordeal->rig, &party);
	struct spread records = spread_of(ordeal, &party, records_at);

	add_ways(ordeal, &party, stage);

	struct readback readback = stock_read(&ordeal->stock, &party);
	struct section *row = ordeal->data;

	section_text(row, "stage", "after", "%s", stage);
	section_number(row, "nodes", "nodes", UNIT_COUNT, (double)party.count);
	section_text(row, "settled", "at rest", "%s", settled ? "yes" : "no");
	section_number(row, "refused", "puts refused", UNIT_COUNT, (double)ordeal->refused);
	section_number(row, "keys", "keys", UNIT_COUNT, (double)readback.tried);
	section_number(row, "read", "read back", UNIT_COUNT, (double)readback.right);
	section_number(row, "fullest", "fullest / mean", UNIT_REAL, records.most / records.mean);
	ordeal->refused = 0;
	free(party.nodes);
}

static void find_owners(struct ordeal *ordeal, size_t witness, uint64_t *owners, size_t count)
{
	struct world *world = ordeal->rig.world;

	for (size_t i = 0; i < count; i++) {
		point_t point = hash_mix(i);
		usec_t limit = world_now(world) + MINUTE;
		struct address owner;

		while (route_holders(node_route(world_node(world, witness)), &point, 1, &owner) ==
		       0) {
			if (world_now(world) > limit)
				quit(EXIT_NO_RESULT, "a point's owner cannot be found");
			world_run(world, 10 * MILLISECOND);
		}
		owners[i] = owner.id;
	}
}

/* Takes down a node that the rest can do without. Returns it, or the mesh's size if none is. */
static size_t remove_one(struct ordeal *ordeal)
{
	struct rig *rig = &ordeal->rig;
	size_t *order = chance_order(&ordeal->rng, rig->size), chosen = rig->size;

	for (size_t i = 0; i < rig->size && chosen == rig->size; i++) {
		air_station(rig->air, order[i])->listening = false;
		if (order[i] != 0 && air_connected(rig->air))
			chosen = order[i];
		air_station(rig->air, order[i])->listening = true;
	}
	if (chosen < rig->size)
		world_halt(rig->world, chosen, HALT_WIPE);
	free(order);
	return chosen;
}

static void settle_all(struct ordeal *ordeal)
{
	struct party party = party_largest(&ordeal->rig, 0);

	party_settle(&ordeal->rig, &party);
	free(party.nodes);
}

/* How many nodes' worth of the points change hands when a new node joins. */
static double try_joins(struct ordeal *ordeal)
{
	size_t count = JOIN_POINTS * ordeal->rig.size, moved = 0;
	uint64_t *before = mem_resize(NULL, 2 * count, sizeof(*before)), *after = before + count;

	progress_task("joins");
	for (int join = 0; join < JOINS && ordeal->rig.size > 1; join++) {
		size_t node = remove_one(ordeal);

		settle_all(ordeal);
		find_owners(ordeal, 0, before, count);
		rig_start(&ordeal->rig, node);
		settle_all(ordeal);
		find_owners(ordeal, 0, after, count);
		for (size_t i = 0; i < count; i++)
			moved += before[i] != after[i];
	}
	free(before);
	return (double)moved / JOINS / JOIN_POINTS;
}

static void try_deaths(struct ordeal *ordeal)
{
	struct rig *rig = &ordeal->rig;
	size_t *order = chance_order(&ordeal->rng, rig->size), dead = rig->size / 10;

	/* First find out who would be left. No time passes meanwhile. */
	for (size_t i = 0; i < dead; i++)
		air_station(rig->air, order[i])->side = 1;

	struct party left = party_largest(rig, 0);

	air_heal(rig->air);
	stock_write_off(&ordeal->stock, &left);
	for (size_t i = 0; i < dead; i++)
		world_halt(rig->world, order[i], HALT_POWER_CUT);
	examine(ordeal, "10% died");
	for (size_t i = 0; i < dead; i++)
		rig_start(rig, order[i]);
	settle_all(ordeal);
	free(left.nodes);
	free(order);
}

/* The half of the nodes that is nearest to one of them is cut off, and both sides write. */
static void try_split(struct ordeal *ordeal)
{
	struct rig *rig = &ordeal->rig;
	size_t *hops = mem_resize(NULL, rig->size, sizeof(*hops)), taken = 0;

	progress_task("a split");
	topology_hops(&rig->topology, chance_below(&ordeal->rng, rig->size), hops);
	for (size_t ring = 0; taken < rig->size / 2; ring++) {
		for (size_t i = 0; i < rig->size && taken < rig->size / 2; i++) {
			air_station(rig->air, i)->side |= hops[i] == ring;
			taken += hops[i] == ring;
		}
	}
	for (unsigned side = 0; side <= (taken > 0); side++) {
		struct party party = party_largest(rig, side);

		party_settle(rig, &party);
		ordeal->refused += stock_put(&ordeal->stock, &party, party.count);
		free(party.nodes);
	}
	air_heal(rig->air);
	examine(ordeal, "a split and merge");
	free(hops);
}

static void add_state(struct ordeal *ordeal, const struct party *party, struct section *costs,
                      const char *const words[4])
{
	struct spread state = spread_of(ordeal, party, state_at);

	section_number(costs, words[0], words[1], UNIT_BYTES, state.mean);
	section_number(costs, words[2], words[3], UNIT_BYTES, state.most);
}

static void try_start(struct ordeal *ordeal, struct section *costs)
{
	static const char *const idle[] = { "state", "state of a node, at rest", "state_most",
		                            "the most" };
	static const char *const busy[] = { "busy_state", "after the reads", "busy_state_most",
		                            "the most" };
	struct rig *rig = &ordeal->rig;
	struct party all = party_largest(rig, 0);
	uint64_t sent = air_traffic(rig->air).bytes_sent;

	world_run(rig->world, IDLE_TIME);
	section_number(costs, "idle_bytes", "sent by an idle node in a minute", UNIT_BYTES,
	               (double)(air_traffic(rig->air).bytes_sent - sent) / (double)rig->size *
	                       MINUTE / IDLE_TIME);
	add_state(ordeal, &all, costs, idle);
	rig_create_table(rig, TABLE_NAME, &ordeal->scenario->table);
	progress_task("writing");
	ordeal->refused =
		stock_put(&ordeal->stock, &all, (size_t)ordeal->scenario->keys_each * rig->size);
	examine(ordeal, "the start");
	add_state(ordeal, &all, costs, busy);
	free(all.nodes);
}

static void run_routes(const struct scenario *scenario, struct report *report)
{
	struct ordeal ordeal = { .scenario = scenario, .report = report };

	chance_seed(&ordeal.rng, scenario->seed, 'R');
	ordeal.stock = (struct stock){ .rig = &ordeal.rig, .rng = &ordeal.rng };
	rig_open(&ordeal.rig, scenario);
	rig_describe(&ordeal.rig, scenario, report);
	conditions_describe(&ordeal.rig, scenario, &routes_command.syntax, report);
	ordeal.data = report_section(report, SECTION_TABLE, "data", "Keys with a copy in reach");
	ordeal.ways =
		report_section(report, SECTION_TABLE, "ways", "Messages between random nodes");

	struct section *costs =
		report_section(report, SECTION_FACTS, "costs", "What routing costs");

	try_start(&ordeal, costs);
	if (!scenario->calm) {
		section_number(costs, "join_moves", "nodes' shares that a join moves", UNIT_REAL,
		               try_joins(&ordeal));
		try_deaths(&ordeal);
		try_split(&ordeal);
		if (ordeal.rig.size < 10)
			report_note(report, "With fewer than ten nodes, none died.");
	}
	stock_free(&ordeal.stock);
	rig_free(&ordeal.rig);
}

static const char *const defaults[] = { "placement=fixed", NULL };

const struct command routes_command = {
	.syntax = { "routes", TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_ROUTES,
	            defaults },
	.title = "A routing's delivery, stretch, balance and state, through faults",
	.run = run_routes,
};
