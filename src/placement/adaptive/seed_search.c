#include "placement/adaptive/seed_search.h"

#include <math.h>

#include "base/memory.h"
#include "rpc/fanout.h"

/* An inquiry costs about as much as one operation, or a few if a roster must be fetched for it. */
#define OPERATIONS_PER_INQUIRY 200
#define INQUIRIES_MAX          SEEDS_MAX

/*
 * Estimating a seed's cost takes no message, but the paths from each of its holders take time to
 * find.
 */
#define ESTIMATED_SEEDS   32
#define ESTIMATED_HOLDERS 768
#define ESTIMATE_PAUSE    MILLISECOND

#define ROUTING_TIMEOUT (2 * SECOND)

/* Roughly what each operation of an epoch adds to the frames of a holder. */
#define FRAMES_PER_OPERATION 2

/* A hub carries far more than the mean wherever the holders are. */
#define WEAR_MAX 2.0

/* Whoever sets a threshold wants the load shared, even at the price of more traffic. */
#define THRESHOLD_WEAR_WEIGHT 12

struct wear_call {
	struct branch branch;
	struct candidate *candidate;
};

struct candidate {
	bool answered;
	uint64_t frames;
};

struct finalist {
	unsigned skipped;
	uint64_t cost;
};

struct seed_search {
	struct fanout fanout;
	struct plan_input input;
	struct profile traffic;
	uint64_t price_max;
	seed_search_done *done;
	void *arg;

	struct timer timer;
	usec_t routing_deadline;
	unsigned estimated;
	struct finalist finalists[INQUIRIES_MAX + 1]; /* the cheapest first */
	size_t finalist_count;

	struct address holders[INQUIRIES_MAX]; /* of each finalist; the id is 0 if it is unknown */
	struct candidate candidates[];         /* one for each, unless the node came earlier */
};

static size_t finalists_max(const struct plan_input *input)
{
	size_t inquiries = (size_t)MIN(input->operations / OPERATIONS_PER_INQUIRY, INQUIRIES_MAX);

	return MAX(inquiries / input->count, 1);
}

/*
 * Choosing finalists by their cost would spare the nodes on the fringe, which a threshold must not.
 */
static size_t seeds_to_estimate(const struct plan_input *input)
{
	if (input->cause == CAUSE_THRESHOLD)
		return finalists_max(input);
	return MAX(finalists_max(input), MIN(ESTIMATED_SEEDS, ESTIMATED_HOLDERS / input->count));
}

bool seed_search_is_worthwhile(const struct plan_input *input)
{
	return !table_is_meta(input->table) &&
	       input->count < route_mesh_size(input->table->core->route) &&
	       seeds_to_estimate(input) > 1;
}

static struct plan plan_seed(const struct seed_search *search, unsigned skipped, size_t count)
{
	struct plan_input input = search->input;

	input.skipped = skipped;
	input.count = count;
	return plan_epoch(&input);
}

/* A swap that costs nothing moves nothing. */
static bool is_affordable(const struct seed_search *search, const struct plan *plan)
{
	return plan->price > 0 && plan->price <= search->price_max;
}

static size_t candidate_count(const struct seed_search *search)
{
	return search->finalist_count * search->input.count;
}

static size_t first_mention(const struct seed_search *search, size_t index)
{
	size_t first = 0;

	while (search->holders[first].id != search->holders[index].id)
		first++;
	return first;
}

/* What a usual node will have carried after an epoch as a holder. Less than that matters little. */
static double usual_frames(const struct seed_search *search)
{
	double sum = 0;
	size_t answers = 0;

	for (size_t i = 0; i < candidate_count(search); i++) {
		sum += (double)search->candidates[i].frames;
		answers += search->candidates[i].answered;
	}
	return sum / (double)MAX(answers, 1) +
	       FRAMES_PER_OPERATION * (double)search->input.operations;
}

/* From 0 to 4, and under 1 for usual nodes. INFINITY if the seed must not be skipped to. */
static double wear_of(const struct seed_search *search, size_t finalist, double usual)
{
	size_t count = search->input.count;
	double squares = 0;

	for (size_t i = 0; i < count; i++) {
		const struct candidate *candidate =
			&search->candidates[first_mention(search, finalist * count + i)];
		double wear = candidate->answered ? (double)candidate->frames / usual : 1;

		if (!candidate->answered && search->finalists[finalist].skipped > 0)
			return INFINITY;
		squares += MIN(wear * wear, WEAR_MAX * WEAR_MAX);
	}
	return squares / (double)count;
}

static unsigned winner(const struct seed_search *search)
{
	double weight = search->input.cause == CAUSE_THRESHOLD ? THRESHOLD_WEAR_WEIGHT : 1;
	double usual = usual_frames(search), least = INFINITY;
	unsigned skipped = 0;

	for (size_t i = 0; i < search->finalist_count; i++) {
		double cost = (double)search->finalists[i].cost *
		              (1 + weight * wear_of(search, i, usual));

		if (cost < least) {
			least = cost;
			skipped = search->finalists[i].skipped;
		}
	}
	return skipped;
}

/* The winner may do better still with another count. */
static void finish(struct fanout *fanout)
{
	struct seed_search *search = (struct seed_search *)fanout;

	unsigned skipped = winner(search);
	struct plan plan = plan_seed(search, skipped, 0);

	if (!is_affordable(search, &plan)) {
		buf_free(&plan.view);
		plan = plan_seed(search, skipped, search->input.count);
	}
	search->done(search->arg, &plan);
}

static bool take_answer(struct branch *branch, enum call_end end, struct cursor *reply)
{
	struct candidate *candidate = ((struct wear_call *)branch)->candidate;

	candidate->frames = cursor_varint(reply);
	candidate->answered = end == CALL_ANSWERED && !reply->failed;
	return true;
}

/* False if routing cannot say yet who they are. */
static bool find_holders(const struct plan_input *input, unsigned skipped, struct address *out)
{
	uint64_t seed = table_shard(input->table, input->shard)->view.seed + 1 + skipped;

	return table_holders_at(input->table, input->shard, seed, input->count, out) ==
	       input->count;
}

static void inquire(struct seed_search *search)
{
	const struct plan_input *input = &search->input;
	struct core *core = input->table->core;

	for (size_t i = 0; i < search->finalist_count; i++) {
		struct address *holders = &search->holders[i * input->count];

		if (!find_holders(input, search->finalists[i].skipped, holders))
			memset(holders, 0, input->count * sizeof(*holders));
	}

	for (size_t i = 0; i < candidate_count(search); i++) {
		struct address to = search->holders[i];

		if (to.id == 0 || first_mention(search, i) < i)
			continue;

		struct branch *branch = fanout_branch(&search->fanout);

		((struct wear_call *)branch)->candidate = &search->candidates[i];
		branch_send(branch, to, call_rto(core, to, 0));
	}
	join_leave(&search->fanout.join);
}

/* The price is left out, or a large shard would keep choosing the nodes that have it already. */
static void estimate(struct seed_search *search, unsigned skipped)
{
	struct plan plan = plan_seed(search, skipped, search->input.count);
	struct finalist *rank = &search->finalists[search->finalist_count];

	buf_free(&plan.view);
	if (plan.count != search->input.count || !is_affordable(search, &plan))
		return;
	for (; rank > search->finalists && rank[-1].cost > plan.cost; rank--)
		rank[0] = rank[-1];
	*rank = (struct finalist){ skipped, plan.cost };
	search->finalist_count = MIN(search->finalist_count + 1, finalists_max(&search->input));
}

/* It goes on past a seed that routing must ask about, so that it asks about all at once. */
static bool awaits_routing(const struct seed_search *search)
{
	struct address holders[REPLICAS_MAX];
	bool known = true;

	for (unsigned i = 0; i < seeds_to_estimate(&search->input); i++)
		known &= find_holders(&search->input, i, holders);
	return !known && core_now(search->input.table->core) < search->routing_deadline;
}

static void step(void *arg)
{
	struct seed_search *search = arg;

	if (search->estimated == 0 && awaits_routing(search)) {
		struct core *core = search->fanout.core;

		timer_await(&search->timer, &core->routing,
		            search->routing_deadline - core_now(core));
	} else if (search->estimated < seeds_to_estimate(&search->input)) {
		estimate(search, search->estimated++);
		timer_start(&search->timer, ESTIMATE_PAUSE);
	} else {
		inquire(search);
	}
}

static void destroy(void *arg)
{
	struct seed_search *search = arg;

	timer_stop(&search->timer);
	profile_free(&search->traffic);
	free(search);
}

struct seed_search *seed_search_start(const struct plan_input *input, uint64_t price_max,
                                      seed_search_done *done, void *arg)
{
	static const struct fanout_kind asking = { sizeof(struct wear_call), NULL, take_answer,
		                                   finish, destroy };
	struct core *core = input->table->core;
	struct seed_search *search = mem_alloc(
		sizeof(*search) + finalists_max(input) * input->count * sizeof(struct candidate));

	fanout_start(&search->fanout, &asking, core, MESSAGE_WEAR);
	profile_merge(&search->traffic, input->traffic, core->rng);
	search->input = *input;
	search->input.traffic = &search->traffic;
	search->price_max = price_max;
	search->done = done;
	search->arg = arg;
	search->routing_deadline = core_now(core) + ROUTING_TIMEOUT;
	timer_init(&search->timer, core->timers, step, search);
	timer_start(&search->timer, 0);
	return search;
}

void seed_search_free(struct seed_search *search)
{
	if (search)
		fanout_cancel(&search->fanout);
}

void seed_search_serve(struct core *core, __attribute__((unused)) struct cursor *in,
                       struct buf *reply)
{
	struct route_status status;

	route_get_status(core->route, &status);
	buf_put_varint(reply, status.frames_sent + status.frames_received);
}
