#include "bench/faults.h"

#include <math.h>

#include "sim/random.h"

#define LONGER "More --operations or a lower --rate make it longer."

struct repair {
	struct timer timer;
	struct faults *faults;
};

struct faults {
	struct testbed *bed;
	const struct scenario *scenario;
	const bool *flat;
	struct rng rng;
	struct timer next_cut, partition;
	bool split;
	size_t cuts, splits;    /* so far */
	struct repair *repairs; /* one for each node */
	struct mobility *mobility;
};

static void restore_power(void *arg)
{
	struct repair *repair = arg;
	struct faults *faults = repair->faults;
	size_t node = (size_t)(repair - faults->repairs);

	if (!faults->flat[node])
		testbed_start(faults->bed, node);
}

static void plan_cut(struct faults *faults)
{
	double wait = -log(1 - random_fraction(&faults->rng)) * (double)faults->scenario->churn;

	timer_start(&faults->next_cut, MAX((usec_t)wait, MILLISECOND));
}

static void cut_power(void *arg)
{
	struct faults *faults = arg;
	size_t node = random_below(&faults->rng, faults->bed->size);

	if (world_peek(faults->bed->world, node)) {
		world_halt(faults->bed->world, node, HALT_POWER_CUT);
		faults->cuts++;
		timer_start(&faults->repairs[node].timer, faults->scenario->downtime);
	}
	plan_cut(faults);
}

/* Takes the half that is nearest to a node on the rim. */
static void split(struct testbed *bed)
{
	size_t *hops = mem_resize(NULL, bed->size, sizeof(*hops));
	size_t rim = 0;

	topology_hops(&bed->topology, 0, hops);
	for (size_t i = 0; i < bed->size; i++)
		rim = hops[i] > hops[rim] ? i : rim;
	testbed_split(bed, rim);
	free(hops);
}

static void split_or_heal(void *arg)
{
	struct faults *faults = arg;

	faults->split = !faults->split;
	if (faults->split) {
		split(faults->bed);
		faults->splits++;
		timer_start(&faults->partition, faults->scenario->partition.length);
		return;
	}
	for (size_t i = 0; i < faults->bed->size; i++)
		air_station(faults->bed->air, i)->side = 0;
}

struct faults *faults_start(struct testbed *bed, const struct scenario *scenario, const bool *flat)
{
	struct faults *faults = mem_alloc(sizeof(*faults));
	struct timers *timers = world_timers(bed->world);

	*faults = (struct faults){ .bed = bed, .scenario = scenario, .flat = flat };
	faults->rng = random_stream(scenario->seed, 'f');
	faults->repairs = mem_alloc(bed->size * sizeof(*faults->repairs));
	for (struct repair *each = faults->repairs; each < faults->repairs + bed->size; each++) {
		each->faults = faults;
		timer_init(&each->timer, timers, restore_power, each);
	}
	timer_init(&faults->next_cut, timers, cut_power, faults);
	timer_init(&faults->partition, timers, split_or_heal, faults);
	if (scenario->churn > 0)
		plan_cut(faults);
	if (scenario->partition.length > 0)
		timer_start(&faults->partition, scenario->partition.start);
	if (scenario->mobile > 0)
		faults->mobility = mobility_start(bed, scenario);
	return faults;
}

void faults_explain(const struct faults *faults, struct report *report)
{
	const struct scenario *scenario = faults->scenario;

	if (scenario->churn > 0 && faults->cuts == 0)
		report_note(report, "The run ended before --churn cut any node's power. " LONGER);
	if (scenario->partition.length > 0 && faults->splits == 0)
		report_note(report, "The run ended before the --partition began. " LONGER);
	if (faults->split)
		report_note(report, "The run ended before the --partition healed. " LONGER);
	if (faults->mobility && !mobility_changed_links(faults->mobility))
		report_note(report, "The run ended before --mobile made or broke a link. " LONGER);
}

void faults_stop(struct faults *faults)
{
	if (faults->mobility)
		mobility_stop(faults->mobility);
	for (size_t i = 0; i < faults->bed->size; i++)
		timer_stop(&faults->repairs[i].timer);
	timer_stop(&faults->next_cut);
	timer_stop(&faults->partition);
	free(faults->repairs);
	free(faults);
}
