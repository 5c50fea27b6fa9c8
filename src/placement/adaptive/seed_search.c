/* Choosing the seed for a new epoch: the one of the next few on which the traffic costs least. */
#include "base/memory.h"
#include "placement/adaptive/plan.h"

/* Estimating a seed's cost takes no message, but the paths from its holders take time to find. */
#define ESTIMATED_SEEDS   32
#define ESTIMATED_HOLDERS 768
#define ESTIMATE_PAUSE    MILLISECOND

#define ROUTING_TIMEOUT (2 * SECOND)

struct seed_search {
	struct plan_input input; /* its `skipped` is the seed to estimate next */
	struct profile traffic;
	uint64_t price_max;
	seed_search_done *done;
	void *arg;

	struct timer timer;
	usec_t routing_deadline;
	unsigned best;
	uint64_t best_cost;
};

static size_t seeds_to_estimate(const struct plan_input *input)
{
	return MIN(ESTIMATED_SEEDS, ESTIMATED_HOLDERS / input->count);
}

/* A swap that costs nothing moves nothing. */
static bool is_affordable(const struct seed_search *search, const struct plan *plan)
{
	return plan->price > 0 && plan->price <= search->price_max;
}

/* The price is left out, or a large shard would keep choosing the nodes that have it already. */
static void estimate(struct seed_search *search)
{
	struct plan plan = plan_epoch(&search->input);

	buf_free(&plan.view);
	if (plan.count == search->input.count && is_affordable(search, &plan) &&
	    plan.cost < search->best_cost) {
		search->best = search->input.skipped;
		search->best_cost = plan.cost;
	}
	search->input.skipped++;
}

/* The winner may do better still with another count. */
static void finish(struct seed_search *search)
{
	search->input.skipped = search->best;

	struct plan_input any_count = search->input;

	any_count.count = 0;

	struct plan plan = plan_epoch(&any_count);

	if (!is_affordable(search, &plan)) {
		buf_free(&plan.view);
		plan = plan_epoch(&search->input);
	}
	search->done(search->arg, &plan);
}

/* It goes on past a seed that routing must ask about, so that it asks about all at once. */
static bool awaits_routing(const struct plan_input *input)
{
	uint64_t seed = table_shard(input->table, input->shard)->view.seed + 1;
	struct address holders[REPLICAS_MAX];
	bool known = true;

	for (unsigned i = 0; i < seeds_to_estimate(input); i++)
		known &= table_holders_at(input->table, input->shard, seed + i, input->count,
		                          holders) == input->count;
	return !known;
}

static void step(void *arg)
{
	struct seed_search *search = arg;
	struct core *core = search->input.table->core;
	usec_t left = search->routing_deadline - core_now(core);

	if (search->input.skipped == 0 && awaits_routing(&search->input) && left > 0) {
		timer_await(&search->timer, &core->routing, left);
	} else if (search->input.skipped < seeds_to_estimate(&search->input)) {
		estimate(search);
		timer_start(&search->timer, ESTIMATE_PAUSE);
	} else {
		finish(search);
	}
}

struct seed_search *seed_search_start(const struct plan_input *input, uint64_t price_max,
                                      seed_search_done *done, void *arg)
{
	struct core *core = input->table->core;
	struct seed_search *search = mem_alloc(sizeof(*search));

	*search = (struct seed_search){ .input = *input,
		                        .price_max = price_max,
		                        .done = done,
		                        .arg = arg,
		                        .best_cost = UINT64_MAX };
	profile_merge(&search->traffic, input->traffic, core->rng);
	search->input.traffic = &search->traffic;
	search->routing_deadline = core_now(core) + ROUTING_TIMEOUT;
	timer_init(&search->timer, core->timers, step, search);
	timer_start(&search->timer, 0);
	return search;
}

void seed_search_free(struct seed_search *search)
{
	if (!search)
		return;
	timer_stop(&search->timer);
	profile_free(&search->traffic);
	free(search);
}
