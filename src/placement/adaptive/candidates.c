#include "placement/adaptive/candidates.h"

#include <math.h>

#include "base/memory.h"
#include "rpc/fanout.h"

/* An inquiry costs about as much as one operation, or a few if a roster must be fetched for it. */
#define OPERATIONS_PER_INQUIRY 200
#define INQUIRIES_MAX          DRAWS_MAX

/* Reckoning a draw costs no inquiry, but the paths from each of its holders take time to find. */
#define RECKONED_DRAWS   32
#define RECKONED_HOLDERS 768
#define RECKONING_PAUSE  MILLISECOND

#define ROUTING_PATIENCE (2 * SECOND)

/* Roughly what each operation of an epoch adds to the frames of a holder. */
#define FRAMES_PER_OPERATION 2

/* A hub carries far more than the mean wherever the holders are. */
#define WEAR_MAX 2.0

/* Whoever sets a threshold wants the load shared, even at the price of more traffic. */
#define THRESHOLD_WEAR_WEIGHT 12

struct wear_call {
	struct branch branch;
	struct nominee *nominee;
};

struct nominee {
	bool answered;
	uint64_t frames;
};

struct finalist {
	unsigned skipped;
	uint64_t cost;
};

struct audition {
	struct fanout fanout;
	struct brief brief;
	struct tally traffic;
	uint64_t price_max;
	audition_done *done;
	void *arg;

	struct timer timer;
	usec_t routing_deadline;
	unsigned reckoned;
	struct finalist finalists[INQUIRIES_MAX + 1]; /* the cheapest first */
	size_t finalist_count;

	struct address holders[INQUIRIES_MAX]; /* of each finalist; the id is 0 if it is unknown */
	struct nominee nominees[];             /* one for each, unless the node came earlier */
};

static size_t finalists_max(const struct brief *brief)
{
	size_t inquiries = (size_t)MIN(brief->operations / OPERATIONS_PER_INQUIRY, INQUIRIES_MAX);

	return MAX(inquiries / brief->count, 1);
}

/* Choosing finalists by their cost would spare the nodes on the fringe, which a threshold must not.
 */
static size_t draws_to_reckon(const struct brief *brief)
{
	if (brief->cause == CAUSE_THRESHOLD)
		return finalists_max(brief);
	return MAX(finalists_max(brief), MIN(RECKONED_DRAWS, RECKONED_HOLDERS / brief->count));
}

bool audition_is_worthwhile(const struct brief *brief)
{
	return !table_is_meta(brief->table) &&
	       brief->count < route_mesh_size(brief->table->place->route) &&
	       draws_to_reckon(brief) > 1;
}

static struct plan plan_draw(const struct audition *audition, unsigned skipped, size_t count)
{
	struct brief brief = audition->brief;

	brief.skipped = skipped;
	brief.count = count;
	return plan_epoch(&brief);
}

/* A swap that costs nothing moves nothing. */
static bool is_affordable(const struct audition *audition, const struct plan *plan)
{
	return plan->price > 0 && plan->price <= audition->price_max;
}

static size_t nominee_count(const struct audition *audition)
{
	return audition->finalist_count * audition->brief.count;
}

static size_t first_nomination(const struct audition *audition, size_t index)
{
	size_t first = 0;

	while (audition->holders[first].id != audition->holders[index].id)
		first++;
	return first;
}

/* What a usual node will have carried after an epoch as a holder. Less than that matters little. */
static double usual_frames(const struct audition *audition)
{
	double sum = 0;
	size_t answers = 0;

	for (size_t i = 0; i < nominee_count(audition); i++) {
		sum += (double)audition->nominees[i].frames;
		answers += audition->nominees[i].answered;
	}
	return sum / (double)MAX(answers, 1) +
	       FRAMES_PER_OPERATION * (double)audition->brief.operations;
}

/* From 0 to 4, and under 1 for usual nodes. INFINITY if the draw must not be skipped to. */
static double wear_of(const struct audition *audition, size_t finalist, double usual)
{
	size_t count = audition->brief.count;
	double squares = 0;

	for (size_t i = 0; i < count; i++) {
		const struct nominee *nominee =
			&audition->nominees[first_nomination(audition, finalist * count + i)];
		double wear = nominee->answered ? (double)nominee->frames / usual : 1;

		if (!nominee->answered && audition->finalists[finalist].skipped > 0)
			return INFINITY;
		squares += MIN(wear * wear, WEAR_MAX * WEAR_MAX);
	}
	return squares / (double)count;
}

static unsigned winner(const struct audition *audition)
{
	double weight = audition->brief.cause == CAUSE_THRESHOLD ? THRESHOLD_WEAR_WEIGHT : 1;
	double usual = usual_frames(audition), least = INFINITY;
	unsigned skipped = 0;

	for (size_t i = 0; i < audition->finalist_count; i++) {
		double cost = (double)audition->finalists[i].cost *
		              (1 + weight * wear_of(audition, i, usual));

		if (cost < least) {
			least = cost;
			skipped = audition->finalists[i].skipped;
		}
	}
	return skipped;
}

/* The winner may do better still with another count. */
static void finish(struct fanout *fanout)
{
	struct audition *audition = (struct audition *)fanout;

	unsigned skipped = winner(audition);
	struct plan plan = plan_draw(audition, skipped, 0);

	if (!is_affordable(audition, &plan)) {
		buf_free(&plan.view);
		plan = plan_draw(audition, skipped, audition->brief.count);
	}
	audition->done(audition->arg, &plan);
}

static bool take_answer(struct branch *branch, enum call_end end, struct cursor *reply)
{
	struct nominee *nominee = ((struct wear_call *)branch)->nominee;

	nominee->frames = cursor_varint(reply);
	nominee->answered = end == CALL_ANSWERED && !reply->failed;
	return true;
}

/* False if routing cannot say yet who they are. */
static bool find_holders(const struct brief *brief, unsigned skipped, struct address *out)
{
	uint64_t draw = table_shard(brief->table, brief->shard)->view.draw + 1 + skipped;

	return table_holders_at(brief->table, brief->shard, draw, brief->count, out) ==
	       brief->count;
}

static void inquire(struct audition *audition)
{
	const struct brief *brief = &audition->brief;
	struct place *place = brief->table->place;

	for (size_t i = 0; i < audition->finalist_count; i++) {
		struct address *holders = &audition->holders[i * brief->count];

		if (!find_holders(brief, audition->finalists[i].skipped, holders))
			memset(holders, 0, brief->count * sizeof(*holders));
	}

	for (size_t i = 0; i < nominee_count(audition); i++) {
		struct address to = audition->holders[i];

		if (to.id == 0 || first_nomination(audition, i) < i)
			continue;

		struct branch *branch = fanout_branch(&audition->fanout);

		((struct wear_call *)branch)->nominee = &audition->nominees[i];
		branch_send(branch, to, call_timeout(place, to, 0));
	}
	join_leave(&audition->fanout.join);
}

/* The price is left out, or a large shard would keep choosing the nodes that have it already. */
static void reckon(struct audition *audition, unsigned skipped)
{
	struct plan plan = plan_draw(audition, skipped, audition->brief.count);
	struct finalist *rank = &audition->finalists[audition->finalist_count];

	buf_free(&plan.view);
	if (plan.count != audition->brief.count || !is_affordable(audition, &plan))
		return;
	for (; rank > audition->finalists && rank[-1].cost > plan.cost; rank--)
		rank[0] = rank[-1];
	*rank = (struct finalist){ skipped, plan.cost };
	audition->finalist_count =
		MIN(audition->finalist_count + 1, finalists_max(&audition->brief));
}

/* It goes on past a draw that routing must ask about, so that it asks about all at once. */
static bool awaits_routing(const struct audition *audition)
{
	struct address holders[REPLICAS_MAX];
	bool known = true;

	for (unsigned i = 0; i < draws_to_reckon(&audition->brief); i++)
		known &= find_holders(&audition->brief, i, holders);
	return !known && place_now(audition->brief.table->place) < audition->routing_deadline;
}

static void step(void *arg)
{
	struct audition *audition = arg;

	if (audition->reckoned == 0 && awaits_routing(audition)) {
		timer_start(&audition->timer, ROUTING_PAUSE);
	} else if (audition->reckoned < draws_to_reckon(&audition->brief)) {
		reckon(audition, audition->reckoned++);
		timer_start(&audition->timer, RECKONING_PAUSE);
	} else {
		inquire(audition);
	}
}

static void destroy(void *arg)
{
	struct audition *audition = arg;

	timer_stop(&audition->timer);
	tally_free(&audition->traffic);
	free(audition);
}

struct audition *audition_start(const struct brief *brief, uint64_t price_max, audition_done *done,
                                void *arg)
{
	static const struct fanout_kind asking = { sizeof(struct wear_call), NULL, take_answer,
		                                   finish, destroy };
	struct place *place = brief->table->place;
	struct audition *audition = mem_alloc(
		sizeof(*audition) + finalists_max(brief) * brief->count * sizeof(struct nominee));

	fanout_start(&audition->fanout, &asking, place, MESSAGE_WEAR);
	tally_merge(&audition->traffic, brief->traffic, place->rng);
	audition->brief = *brief;
	audition->brief.traffic = &audition->traffic;
	audition->price_max = price_max;
	audition->done = done;
	audition->arg = arg;
	audition->routing_deadline = place_now(place) + ROUTING_PATIENCE;
	timer_init(&audition->timer, place->timers, step, audition);
	timer_start(&audition->timer, 0);
	return audition;
}

void audition_free(struct audition *audition)
{
	if (audition)
		fanout_cancel(&audition->fanout);
}

void audition_serve(struct place *place, __attribute__((unused)) struct cursor *in,
                    struct buf *reply)
{
	struct route_status status;

	route_get_status(place->route, &status);
	buf_put_varint(reply, status.frames_sent + status.frames_received);
}
