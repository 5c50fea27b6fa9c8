#include "bench/papers/shared_state_run.h"

#include <math.h>

#include "base/units.h"
#include "output/console.h"
#include "placement/gossip/gossip.h"
#include "placement/list.h"
#include "sim/random.h"

#define TEST_NODES    20
#define LIST_EVERY    60 /* rounds */
#define CREATION_TIME (5 * SECOND)

struct item_counts {
	size_t items;
	unsigned *counts;
};

static struct gossip_status status_at(struct testbed *bed, size_t node)
{
	return gossip_get_status(node_table(world_node(bed->world, node), TABLE_NAME));
}

static void change_table(struct field *field, size_t node, enum request_kind kind,
                         struct table_options options)
{
	field_submit(field, node,
	             &(struct request){ kind, bytes_of_string(TABLE_NAME), .options = options });
	world_run(field->bed.world, CREATION_TIME);
}

void shared_state_create_table_at(struct field *field, size_t node, uint64_t cache)
{
	change_table(
		field, node, REQUEST_TABLE_CREATE,
		(struct table_options){
			1U << OPTION_PLACEMENT | 1U << OPTION_CACHE,
			.value = {
				[OPTION_PLACEMENT] = PLACEMENT_GOSSIP, [OPTION_CACHE] = cache } });
}

void shared_state_create_table(struct field *field, uint64_t cache)
{
	for (size_t node = 0; node < field->bed.size; node++) {
		if (!table_is_gossip(node_table(world_node(field->bed.world, node), TABLE_NAME)))
			shared_state_create_table_at(field, node, cache);
	}
}

static void count_key(void *arg, struct bytes key)
{
	struct item_counts *counts = arg;
	char *text = mem_copy(key.data, key.size);
	uint64_t item;

	if (parse_count(text, &item) && item < counts->items)
		counts->counts[item]++;
	free(text);
}

static void look_into(struct testbed *bed, size_t node, struct item_counts counts)
{
	gossip_each_cached(node_table(world_node(bed->world, node), TABLE_NAME), count_key,
	                   &counts);
}

static void ignore(UNUSED void *arg, UNUSED const struct result *result)
{
}

/* The rounds keep their pace only while somebody looks, so the test nodes list the table. */
static void run_round(struct testbed *bed, const size_t *testers, size_t round)
{
	struct request list = { .kind = REQUEST_LIST, .name = bytes_of_string(TABLE_NAME "/") };

	for (size_t i = 0; i < TEST_NODES && round % LIST_EVERY == 0; i++)
		node_submit(world_node(bed->world, testers[i]), &list, ignore, NULL);
	progress("round %zu", round);
	world_run(bed->world, GOSSIP_ROUND);
}

/* Adds the nodes' counters to the result, or takes them off. */
static void read_counters(struct testbed *bed, struct shared_state_result *result, double sign)
{
	struct traffic traffic[TRAFFIC_KINDS];

	world_traffic(bed->world, traffic);
	result->frames += sign * (double)traffic[TRAFFIC_GOSSIP].messages / SHARED_STATE_WINDOW;
	for (size_t node = 0; node < bed->size; node++) {
		struct gossip_status status = status_at(bed, node);

		result->heard += sign * (double)status.rounds_heard / SHARED_STATE_WINDOW /
		                 (double)bed->size;
	}
}

/* Leaves the mean square in `copies_deviation`. */
static void count_copies(struct testbed *bed, size_t items, struct shared_state_result *result)
{
	struct item_counts counts = { items, mem_alloc(items * sizeof(unsigned)) };
	double weight = 1.0 / SHARED_STATE_WINDOW / (double)items;

	for (size_t node = 0; node < bed->size; node++) {
		look_into(bed, node, counts);
		result->skip[node] +=
			status_at(bed, node).skip_percent / 100.0 / SHARED_STATE_WINDOW;
	}
	for (size_t item = 0; item < items; item++) {
		unsigned copies = counts.counts[item];

		result->copies += weight * copies;
		result->copies_deviation += weight * copies * copies;
		result->histogram[MIN((copies + COPIES_STEP / 2) / COPIES_STEP, COPIES_BINS - 1)] +=
			weight;
	}
	free(counts.counts);
}

static double discover(struct testbed *bed, const size_t *testers, size_t items, unsigned *seen)
{
	size_t found = 0;

	for (size_t i = 0; i < TEST_NODES; i++)
		look_into(bed, testers[i], (struct item_counts){ items, seen + i * items });
	for (size_t i = 0; i < TEST_NODES * items; i++)
		found += seen[i] > 0;
	return (double)found / TEST_NODES / (double)items;
}

static void measure(struct testbed *bed, const struct shared_state_plan *plan,
                    const size_t *testers, struct shared_state_result *result)
{
	unsigned *seen = mem_alloc(TEST_NODES * plan->items * sizeof(*seen));

	read_counters(bed, result, -1);
	for (size_t round = 1; round <= SHARED_STATE_ROUNDS; round++) {
		run_round(bed, testers, plan->warm_up + round);
		result->discovery[round] = discover(bed, testers, plan->items, seen);
		if (round <= SHARED_STATE_WINDOW)
			count_copies(bed, plan->items, result);
		if (round == SHARED_STATE_WINDOW)
			read_counters(bed, result, 1);
	}
	result->copies_deviation = sqrt(result->copies_deviation - result->copies * result->copies);
	free(seen);
}

static void try_plan(struct testbed *bed, const void *arg, void *result)
{
	const struct shared_state_plan *plan = arg;
	struct rng rng = random_stream(plan->seed, 's');

	size_t *publishers = random_permutation(&rng, bed->size),
	       *testers = random_permutation(&rng, bed->size);

	if (plan->never_skip)
		change_table(plan->field, 0, REQUEST_TABLE_SET,
		             (struct table_options){ 1U << OPTION_DENSITY,
		                                     .value[OPTION_DENSITY] = DENSITY_IGNORE });
	for (size_t item = 0; item < plan->items; item++)
		field_write(plan->field, publishers[item], item, "an item");
	for (size_t round = 1; round <= plan->warm_up; round++)
		run_round(bed, testers, round);
	measure(bed, plan, testers, result);
	free(publishers);
	free(testers);
}

struct shared_state_result shared_state_run(const struct shared_state_plan *plan)
{
	struct shared_state_result result;

	progress_task("%zu nodes, %zu items%s", plan->field->bed.size, plan->items,
	              plan->never_skip ? ", no skipping" : "");
	testbed_fork(&plan->field->bed, try_plan, plan, &result, sizeof(result));
	return result;
}
