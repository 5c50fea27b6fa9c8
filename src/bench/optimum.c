#include "bench/optimum.h"

#include <math.h>

#include "base/memory.h"
#include "sim/random.h"

#define DUE_SHARE 0.25

#define STEPS      40000
#define HEAT_FIRST 0.03 /* a step that costs this share more is taken one time in e */
#define HEAT_LAST  0.0003
#define PENALTY    100.0 /* hops, for each constraint that is broken */

/* Nodes that one failure parts from the rest. */
struct side {
	bool *has;
	bool due;
};

struct model {
	const struct scenario *scenario;
	size_t size;
	uint8_t *hops;          /* between each pair */
	double *reads, *writes; /* each node's share */
	struct side *sides;
	size_t side_count;
};

/* Numbers the parts that are left without one node, each by one of its own. */
static void find_parts(const struct topology *topology, size_t without, size_t *part)
{
	for (size_t i = 0; i < topology->vertex_count; i++)
		part[i] = i;
	for (bool changed = true; changed;) {
		changed = false;
		for (size_t i = 0; i < topology->edge_count; i++) {
			size_t a = topology->edges[i].a, b = topology->edges[i].b;

			if (a != without && b != without && part[a] != part[b]) {
				part[a] = part[b] = MIN(part[a], part[b]);
				changed = true;
			}
		}
	}
}

/* One part or, if that is the majority, all the rest. */
static void add_side(struct model *model, const size_t *part, size_t which)
{
	size_t size = 0;
	double reads = 0, writes = 0;

	for (size_t i = 0; i < model->size; i++)
		size += part[i] == which;

	bool majority = 2 * size > model->size;
	struct side side = { .has = mem_alloc(model->size * sizeof(bool)) };

	for (size_t i = 0; i < model->size; i++) {
		side.has[i] = (part[i] == which) != majority;
		reads += side.has[i] * model->reads[i];
		writes += side.has[i] * model->writes[i];
	}
	side.due = !majority && fmax(reads, writes) >= DUE_SHARE;
	if (side.due || (majority ? model->size - size : size) > 1)
		*APPEND(model->sides, model->side_count) = side;
	else
		free(side.has);
}

struct model *model_create(const struct testbed *bed, const struct workload *workload,
                           const struct scenario *scenario)
{
	struct model *model = mem_alloc(sizeof(*model));
	size_t size = bed->size, *row = mem_alloc(size * sizeof(*row));

	*model = (struct model){ .scenario = scenario,
		                 .size = size,
		                 .hops = mem_resize(NULL, size, size),
		                 .reads = mem_alloc(size * sizeof(double)),
		                 .writes = mem_alloc(size * sizeof(double)) };
	for (size_t node = 0; node < size; node++) {
		model->reads[node] = workload_share(workload, node, false);
		model->writes[node] = workload_share(workload, node, true);
		topology_hops(&bed->topology, node, row);
		for (size_t i = 0; i < size; i++)
			model->hops[node * size + i] = (uint8_t)MIN(row[i], UINT8_MAX);
	}
	for (size_t node = 0; node < size && scenario->table.value[OPTION_COPIES] > 1; node++) {
		find_parts(&bed->topology, node, row);
		for (size_t i = 0; i < size; i++) {
			if (row[i] == i && i != node)
				add_side(model, row, i);
		}
	}
	free(row);
	return model;
}

void model_destroy(struct model *model)
{
	for (size_t i = 0; i < model->side_count; i++)
		free(model->sides[i].has);
	free(model->sides);
	free(model->hops);
	free(model->reads);
	free(model->writes);
	free(model);
}

static unsigned tree_hops(const struct model *model, struct holders rest)
{
	uint8_t edges[REPLICAS_MAX];
	unsigned length = 0;

	memset(edges, UINT8_MAX, sizeof(edges));
	for (size_t next = 0; rest.count > 1; length += edges[next]) {
		const uint8_t *hops = &model->hops[rest.nodes[next] * model->size];

		rest.nodes[next] = rest.nodes[--rest.count];
		edges[next] = edges[rest.count];
		next = 0;
		for (size_t i = 0; i < rest.count; i++) {
			edges[i] = MIN(edges[i], hops[rest.nodes[i]]);
			next = edges[i] < edges[next] ? i : next;
		}
	}
	return length;
}

double model_cost(const struct model *model, const struct holders *holders)
{
	struct ratio ratio = model->scenario->ratios.each[0];
	double writes = (double)ratio.writes / (double)(ratio.reads + ratio.writes);
	double cost = writes * tree_hops(model, *holders);

	for (size_t node = 0; node < model->size; node++) {
		double share = (1 - writes) * model->reads[node] + writes * model->writes[node];
		uint8_t nearest = UINT8_MAX;

		for (size_t i = 0; i < holders->count && share > 0; i++)
			nearest = MIN(nearest, model->hops[holders->nodes[i] * model->size + node]);
		cost += share * nearest;
	}
	return cost;
}

static size_t count_within(const struct side *side, const struct holders *holders)
{
	size_t count = 0;

	for (size_t i = 0; i < holders->count; i++)
		count += side->has[holders->nodes[i]];
	return count;
}

bool model_is_exposed(const struct model *model, const struct holders *holders)
{
	for (size_t i = 0; i < model->side_count; i++) {
		if (count_within(&model->sides[i], holders) == holders->count)
			return true;
	}
	return false;
}

static double cost_with_penalties(const struct model *model, const struct holders *holders)
{
	unsigned broken = model_is_exposed(model, holders);

	for (size_t i = 0; i < model->side_count; i++)
		broken += model->sides[i].due && count_within(&model->sides[i], holders) == 0;
	return model_cost(model, holders) + PENALTY * broken;
}

/* Adds, drops or replaces one holder. Half of the new ones are neighbours of a present one. */
static bool vary(const struct model *model, struct holders *holders, struct rng *rng)
{
	const uint64_t *options = model->scenario->table.value;
	size_t at = random_below(rng, holders->count), node = random_below(rng, model->size);
	size_t kind = options[OPTION_REPLICAS] > 0 ? 2 : random_below(rng, 4);
	const uint8_t *hops = &model->hops[holders->nodes[at] * model->size];

	if (kind == 0) {
		holders->nodes[at] = holders->nodes[--holders->count];
		return holders->count >= options[OPTION_COPIES];
	}
	for (size_t left = random_below(rng, 2) * model->size; left > 0 && hops[node] != 1; left--)
		node = (node + 1) % model->size;
	for (size_t i = 0; i < holders->count; i++) {
		if (holders->nodes[i] == node)
			return false;
	}
	holders->nodes[kind == 1 && holders->count < REPLICAS_MAX ? holders->count++ : at] = node;
	return true;
}

double model_optimum(const struct model *model, struct holders start)
{
	struct rng rng = random_stream(model->scenario->seed, 'a');
	double cost = cost_with_penalties(model, &start), least = cost;

	for (unsigned step = 0; step < STEPS; step++) {
		double heat = HEAT_FIRST * pow(HEAT_LAST / HEAT_FIRST, (double)step / STEPS);
		struct holders trial = start;

		if (!vary(model, &trial, &rng))
			continue;

		double trial_cost = cost_with_penalties(model, &trial);

		if (trial_cost <= cost * (1 - heat * log(1 - random_fraction(&rng)))) {
			start = trial;
			cost = trial_cost;
			least = fmin(least, cost);
		}
	}
	return least < PENALTY ? least : fmod(least, PENALTY);
}
