/* How much of a mesh one name or one shard can fill, and what that does to a get that misses. */
#include "bench/commands.h"
#include "bench/fill.h"
#include "output/console.h"
#include "sim/random.h"

#define MISSES 2000

struct plan {
	uint64_t seed, room;
	enum request_kind kind; /* adds to one name, or puts to one shard */
};

struct results {
	uint64_t stored, read_back, hops;
	enum outcome end;
	size_t nodes_used;
	uint64_t misses, strayed;
};

static uint64_t reads_sent(struct testbed *bed, size_t node)
{
	return inspect_node(bed->world, node).traffic[TRAFFIC_READ].messages;
}

/* Returns the node that holds the shard. */
static size_t find_owner(struct testbed *bed, struct results *results)
{
	size_t owner = 0;

	for (size_t i = 0; i < bed->size; i++) {
		struct node_status status = inspect_node(bed->world, i);

		results->nodes_used += status.records > 0;
		if (status.records > status.overflow.guest_records)
			owner = i;
	}
	return owner;
}

static void fill(struct testbed *bed, const struct plan *plan, struct rng *rng,
                 struct results *results)
{
	while (results->end == OUTCOME_OK) {
		struct fill_result reply =
			fill_request(bed, random_below(rng, bed->size), plan->kind,
		                     plan->kind == REQUEST_PUT ? results->stored : 0);

		results->end = reply.outcome;
		results->stored += reply.outcome == OUTCOME_OK;
		results->hops += reply.hops;
		progress("%" PRIu64 " of %" PRIu64 " items", results->stored,
		         plan->room * bed->size);
	}
}

static void run_plan(struct testbed *bed, const void *arg, void *result)
{
	const struct plan *plan = arg;
	struct results *results = result;
	struct rng rng = random_stream(plan->seed, 'o');

	fill_begin(bed, plan->room, (struct overflow_settings){ 0 }, 1);
	fill(bed, plan, &rng, results);
	world_run(bed->world, MINUTE);

	size_t owner = find_owner(bed, results);

	if (plan->kind == REQUEST_ADD)
		results->read_back =
			fill_request(bed, random_below(&rng, bed->size), REQUEST_SUMMARY, 0).items;
	for (uint64_t key = 0; plan->kind == REQUEST_PUT && key < results->stored; key++)
		results->read_back +=
			fill_request(bed, random_below(&rng, bed->size), REQUEST_GET, key)
				.outcome == OUTCOME_OK;
	/* The owner asks itself without a message, so any that it sends has gone to a host. */
	for (uint64_t i = 1; i <= MISSES; i++) {
		uint64_t before = reads_sent(bed, owner);

		results->misses +=
			fill_request(bed, owner, REQUEST_GET, results->stored + i).outcome ==
			OUTCOME_NOT_FOUND;
		results->strayed += reads_sent(bed, owner) > before;
	}
}

static void run_hotspot(const struct scenario *scenario, struct report *report)
{
	static const enum request_kind kinds[] = { REQUEST_ADD, REQUEST_PUT };
	struct plan plan = { .seed = scenario->seed, .room = scenario->quota / ITEM_SIZE };
	struct testbed bed;

	if (plan.room == 0)
		fail(EXIT_USAGE, "--quota must be at least %d, the size of an item", ITEM_SIZE);
	conditions_open(&bed, scenario, &hotspot_command.syntax, report);

	struct section *row =
		report_section(report, SECTION_TABLE, "hotspots", "Filled until a write fails");

	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		const char *what = kinds[i] == REQUEST_ADD ? "one series" : "one shard of values";
		struct results found;

		plan.kind = kinds[i];
		progress_task("%s", what);
		testbed_fork(&bed, run_plan, &plan, &found, sizeof(found));
		section_text(row, "what", "with", "%s", what);
		section_count(row, "stored", "items", found.stored);
		section_share(row, "filled", "of all room",
		              (double)found.stored / (double)(plan.room * bed.size));
		section_count(row, "nodes", "nodes", found.nodes_used);
		section_text(row, "end", "then", "%s",
		             found.end == OUTCOME_NO_ROOM ? "no room" : "unavailable");
		section_share(row, "read_back", "read back",
		              (double)found.read_back / (double)found.stored);
		section_real(row, "hops", "hops a write",
		             (double)found.hops / (double)found.stored);
		section_share(row, "strayed", "misses that left the owner",
		              (double)found.strayed / (double)found.misses);
	}
	testbed_free(&bed);
}

static const char *const defaults[] = { "quota=2K", NULL };

const struct command hotspot_command = {
	.syntax = { "hotspot", TAKES_MESH, defaults },
	.title = "One name, or one shard, fills the mesh",
	.run = run_hotspot,
};
