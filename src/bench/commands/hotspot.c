/* How much of a mesh one name or one shard can fill, and what that does to a get that misses. */
#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/console.h"
#include "bench/fill.h"
#include "sim/random.h"

#define MISSES 2000

struct plan {
	uint64_t seed, room;
	enum request_kind kind; /* adds to one name, or puts to one shard */
};

struct findings {
	uint64_t stored, read_back, hops;
	enum outcome end;
	size_t nodes_used;
	uint64_t misses, strayed;
};

static uint64_t reads_sent(struct rig *rig, size_t node)
{
	struct node_status status;

	node_get_status(world_node(rig->world, node), &status);
	return status.traffic[TRAFFIC_READ].messages;
}

/* Returns the node that holds the shard. */
static size_t survey_nodes(struct rig *rig, struct findings *findings)
{
	struct node_status status;
	size_t owner = 0;

	for (size_t i = 0; i < rig->size; i++) {
		node_get_status(world_node(rig->world, i), &status);
		findings->nodes_used += status.records > 0;
		if (status.records > status.overflow.guest_records)
			owner = i;
	}
	return owner;
}

static void fill(struct rig *rig, const struct plan *plan, struct rng *rng,
                 struct findings *findings)
{
	while (findings->end == OUTCOME_OK) {
		struct receipt receipt =
			crowding_ask(rig, chance_below(rng, rig->size), plan->kind,
		                     plan->kind == REQUEST_PUT ? findings->stored : 0);

		findings->end = receipt.outcome;
		findings->stored += receipt.outcome == OUTCOME_OK;
		findings->hops += receipt.hops;
		progress("%" PRIu64 " of %" PRIu64 " items", findings->stored,
		         plan->room * rig->size);
	}
}

static void run_trial(struct rig *rig, const void *arg, void *result)
{
	const struct plan *plan = arg;
	struct findings *findings = result;
	struct rng rng;

	chance_seed(&rng, plan->seed, 'o');
	crowding_begin(rig, plan->room, (struct overflow_settings){ 0 }, 1);
	fill(rig, plan, &rng, findings);
	world_run(rig->world, MINUTE);

	size_t owner = survey_nodes(rig, findings);

	if (plan->kind == REQUEST_ADD)
		findings->read_back =
			crowding_ask(rig, chance_below(&rng, rig->size), REQUEST_SUMMARY, 0).items;
	for (uint64_t key = 0; plan->kind == REQUEST_PUT && key < findings->stored; key++)
		findings->read_back +=
			crowding_ask(rig, chance_below(&rng, rig->size), REQUEST_GET, key)
				.outcome == OUTCOME_OK;
	/* The owner asks itself without a message, so any that it sends has gone to a host. */
	for (uint64_t i = 1; i <= MISSES; i++) {
		uint64_t before = reads_sent(rig, owner);

		findings->misses +=
			crowding_ask(rig, owner, REQUEST_GET, findings->stored + i).outcome ==
			OUTCOME_NOT_FOUND;
		findings->strayed += reads_sent(rig, owner) > before;
	}
}

static void run_hotspot(const struct scenario *scenario, struct report *report)
{
	static const enum request_kind kinds[] = { REQUEST_ADD, REQUEST_PUT };
	struct plan plan = { .seed = scenario->seed, .room = scenario->quota / ITEM_SIZE };
	struct rig rig;

	if (plan.room == 0)
		quit(EXIT_USAGE, "--quota must be at least %d, the size of an item", ITEM_SIZE);
	rig_open(&rig, scenario);
	rig_describe(&rig, scenario, report);
	conditions_describe(&rig, scenario, &hotspot_command.syntax, report);

	struct section *row =
		report_section(report, SECTION_TABLE, "hotspots", "Filled until a write fails");

	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		const char *what = kinds[i] == REQUEST_ADD ? "one series" : "one shard of values";
		struct findings found;

		plan.kind = kinds[i];
		progress_task("%s", what);
		rig_try(&rig, run_trial, &plan, &found, sizeof(found));
		section_text(row, "what", "with", "%s", what);
		section_number(row, "stored", "items", UNIT_COUNT, (double)found.stored);
		section_number(row, "filled", "of all room", UNIT_SHARE,
		               (double)found.stored / (double)(plan.room * rig.size));
		section_number(row, "nodes", "nodes", UNIT_COUNT, (double)found.nodes_used);
		section_text(row, "end", "then", "%s",
		             found.end == OUTCOME_NO_ROOM ? "no room" : "unavailable");
		section_number(row, "read_back", "read back", UNIT_SHARE,
		               (double)found.read_back / (double)found.stored);
		section_number(row, "hops", "hops a write", UNIT_REAL,
		               (double)found.hops / (double)found.stored);
		section_number(row, "strayed", "misses that left the owner", UNIT_SHARE,
		               (double)found.strayed / (double)found.misses);
	}
	rig_free(&rig);
}

static const char *const defaults[] = { "quota=2K", NULL };

const struct command hotspot_command = {
	.syntax = { "hotspot", TAKES_MESH, defaults },
	.title = "One name, or one shard, fills the mesh",
	.run = run_hotspot,
};
