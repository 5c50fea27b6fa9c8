#include "bench/papers/shared_state_run.h"

#include <math.h>

#include "base/units.h"
#include "bench/console.h"
#include "node/gossip.h"
#include "sim/random.h"

#define TEST_NODES    20
#define STIR_EVERY    60 /* rounds */
#define CREATION_TIME (5 * SECOND)

struct item_counts {
	size_t items;
	unsigned *counts;
};

static struct gossip_status status_at(struct rig *rig, size_t node)
{
	struct gossip_status status;

	node_gossip_status(world_node(rig->world, node), TABLE_NAME, &status);
	return status;
}

void sample_create_table_at(struct field *field, size_t node, uint64_t cache)
{
	struct request request = { .kind = REQUEST_TABLE_CREATE,
		                   .name = bytes_of_string(TABLE_NAME),
		                   .options.given = 1U << OPTION_PLACEMENT | 1U << OPTION_CACHE };

	request.options.value[OPTION_PLACEMENT] = PLACEMENT_GOSSIP;
	request.options.value[OPTION_CACHE] = cache;
	field_order(field, node, &request);
	world_run(field->rig.world, CREATION_TIME);
}

void sample_create_table(struct field *field, uint64_t cache)
{
	struct gossip_status status;

	for (size_t node = 0; node < field->rig.size; node++) {
		if (!node_gossip_status(world_node(field->rig.world, node), TABLE_NAME, &status))
			sample_create_table_at(field, node, cache);
	}
}

static void count_key(void *arg, struct bytes key)
{
	struct item_counts *tally = arg;
	char *text = mem_copy(key.data, key.size);
	uint64_t item;

	if (parse_count(text, &item) && item < tally->items)
		tally->counts[item]++;
	free(text);
}

static void look_into(struct rig *rig, size_t node, struct item_counts tally)
{
	node_gossip_each_cached(world_node(rig->world, node), TABLE_NAME, count_key, &tally);
}

static void ignore(__attribute__((unused)) void *arg,
                   __attribute__((unused)) const struct result *result)
{
}

/* The rounds keep their pace only while somebody looks, so the test nodes list the table. */
static void run_round(struct rig *rig, const size_t *testers, size_t round)
{
	struct request list = { .kind = REQUEST_LIST, .name = bytes_of_string(TABLE_NAME "/") };

	for (size_t i = 0; i < TEST_NODES && round % STIR_EVERY == 0; i++)
		node_submit(world_node(rig->world, testers[i]), &list, ignore, NULL);
	progress("round %zu", round);
	world_run(rig->world, GOSSIP_ROUND);
}

/* Adds the nodes' counters to the result, or takes them off. */
static void read_counters(struct rig *rig, struct sample_result *result, double sign)
{
	struct traffic traffic[TRAFFIC_KINDS];

	world_traffic(rig->world, traffic);
	result->frames += sign * (double)traffic[TRAFFIC_GOSSIP].messages / SAMPLE_WINDOW;
	for (size_t node = 0; node < rig->size; node++) {
		struct gossip_status status = status_at(rig, node);

		result->heard +=
			sign * (double)status.rounds_heard / SAMPLE_WINDOW / (double)rig->size;
	}
}

/* Leaves the mean square in `copies_deviation`. */
static void take_census(struct rig *rig, size_t items, struct sample_result *result)
{
	struct item_counts tally = { items, mem_alloc(items * sizeof(unsigned)) };
	double weight = 1.0 / SAMPLE_WINDOW / (double)items;

	for (size_t node = 0; node < rig->size; node++) {
		look_into(rig, node, tally);
		result->skip[node] += status_at(rig, node).skip_percent / 100.0 / SAMPLE_WINDOW;
	}
	for (size_t item = 0; item < items; item++) {
		unsigned copies = tally.counts[item];

		result->copies += weight * copies;
		result->copies_deviation += weight * copies * copies;
		result->histogram[MIN((copies + COPIES_STEP / 2) / COPIES_STEP, COPIES_BINS - 1)] +=
			weight;
	}
	free(tally.counts);
}

static double discover(struct rig *rig, const size_t *testers, size_t items, unsigned *seen)
{
	size_t found = 0;

	for (size_t i = 0; i < TEST_NODES; i++)
		look_into(rig, testers[i], (struct item_counts){ items, seen + i * items });
	for (size_t i = 0; i < TEST_NODES * items; i++)
		found += seen[i] > 0;
	return (double)found / TEST_NODES / (double)items;
}

static void measure(struct rig *rig, const struct sample_plan *plan, const size_t *testers,
                    struct sample_result *result)
{
	unsigned *seen = mem_alloc(TEST_NODES * plan->items * sizeof(*seen));

	read_counters(rig, result, -1);
	for (size_t round = 1; round <= SAMPLE_ROUNDS; round++) {
		run_round(rig, testers, plan->warm_up + round);
		result->discovery[round] = discover(rig, testers, plan->items, seen);
		if (round <= SAMPLE_WINDOW)
			take_census(rig, plan->items, result);
		if (round == SAMPLE_WINDOW)
			read_counters(rig, result, 1);
	}
	result->copies_deviation = sqrt(result->copies_deviation - result->copies * result->copies);
	free(seen);
}

static void try_plan(struct rig *rig, const void *arg, void *result)
{
	const struct sample_plan *plan = arg;
	struct rng rng;

	chance_seed(&rng, plan->seed, 's');

	size_t *publishers = chance_order(&rng, rig->size),
	       *testers = chance_order(&rng, rig->size);

	for (size_t node = 0; node < rig->size && plan->never_skip; node++)
		node_gossip_never_skip(world_node(rig->world, node));
	for (size_t item = 0; item < plan->items; item++)
		field_write(plan->field, publishers[item], item, "an item");
	for (size_t round = 1; round <= plan->warm_up; round++)
		run_round(rig, testers, round);
	measure(rig, plan, testers, result);
	free(publishers);
	free(testers);
}

struct sample_result sample_run(const struct sample_plan *plan)
{
	struct sample_result result;

	progress_task("%zu nodes, %zu items%s", plan->field->rig.size, plan->items,
	              plan->never_skip ? ", no skipping" : "");
	rig_try(&plan->field->rig, try_plan, plan, &result, sizeof(result));
	return result;
}
