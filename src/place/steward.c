#include "place/steward.h"

#include <math.h>

#include "base/memory.h"
#include "place/audition.h"
#include "place/epoch.h"
#include "place/plan.h"
#include "place/replica.h"
#include "place/watchers.h"

/* Fewer operations than this say too little about the mix. */
#define OPERATIONS_TO_JUDGE 48

/*
 * Unless the table sets a threshold, an epoch ends when it has had this many operations and carried
 * this many times what a swap is reckoned to cost. That is twice what is promised, for the
 * reckoning is rough.
 */
#define EPOCH_OPERATIONS 10000
#define SWAP_PAYBACK     20

/* Whoever sets a threshold wants the load shared, even at the price of more traffic. */
#define THRESHOLD_WEAR_WEIGHT 12

/* A shard of this size moves in about a second, even over slow links. */
#define LIGHT_BYTES (256 * KIB)
#define LIGHT_EPOCH (4 * SETTLE_TIME)

/* Notice of a change: a share of the time that the traffic took, so that regular clients hear. */
#define NOTICE_DIVISOR 8
#define NOTICE_MAX     MINUTE

struct steward {
	uint64_t draw;
	uint64_t carried, operations; /* in this epoch, before the window */
	holders_t heard;              /* those with a reading since it last judged */

	/* The traffic since the layout was last found good, and what came before that. */
	struct tally window, earlier;
	usec_t window_began, earlier_span;

	struct census census;
	uint64_t counted_at; /* how many operations there had been then */
	uint64_t room;       /* the least that a holder has reported */
	size_t full_from;    /* the first holder beyond the core that is full */

	/* While it finds out where the next epoch should be. */
	struct audition *audition;
	struct ending {
		enum cause cause;
		usec_t due;
		uint64_t operations;
		size_t count;
	} ending;
};

void steward_free(struct steward *steward)
{
	if (!steward)
		return;
	audition_free(steward->audition);
	tally_free(&steward->window);
	tally_free(&steward->earlier);
	free(steward);
}

static struct steward *steward_of(struct replica *replica)
{
	uint64_t draw = table_shard(replica->table, replica->shard)->view.draw;

	if (replica->steward && replica->steward->draw == draw)
		return replica->steward;
	steward_free(replica->steward);
	replica->steward = mem_alloc(sizeof(*replica->steward));
	*replica->steward = (struct steward){ .draw = draw,
		                              .window_began = replica->meter.view_began,
		                              .room = UINT64_MAX,
		                              .full_from = REPLICAS_MAX };
	return replica->steward;
}

static uint64_t operations_in_epoch(const struct steward *steward)
{
	return steward->operations + tally_operations(&steward->window);
}

/* The steward of a spread shard keeps only some homes, and takes the rest to be like those. */
static void take_census(struct replica *replica)
{
	struct steward *steward = replica->steward;
	struct census *census = &steward->census;
	homes_t others = first_holders(replica->holder_count) & ~first_holders(replica->core_count);
	uint64_t sum = 0, known = 0;

	steward->counted_at = operations_in_epoch(steward);
	shelf_census(replica->table->shelf, &replica->range, census);
	for (homes_t rest = others & replica->homes; rest; known++)
		sum += census->events[take_lowest(&rest)];
	for (homes_t rest = others & ~replica->homes; rest;)
		census->events[take_lowest(&rest)] =
			known > 0 ? sum / known : census->events[0] / replica->holder_count;
}

/* Clients must not spend much of their time waiting, and a repeated write tells watchers again. */
static bool may_keep_waiting(struct replica *replica)
{
	return place_now(replica_place(replica)) - replica->meter.epoch_began >= LIGHT_EPOCH &&
	       !watchers_any(replica->table);
}

static struct brief brief_of(struct replica *replica, const struct tally *traffic, usec_t span)
{
	struct steward *steward = replica->steward;
	uint64_t bytes = steward->census.values;
	struct route_status mesh;

	for (size_t home = 0; home < HOME_COUNT; home++)
		bytes += steward->census.events[home];
	route_get_status(replica_place(replica)->route, &mesh);

	size_t room_for = plan_room_for(steward->room, bytes, table_shard_count(replica->table),
	                                mesh.members);

	return (struct brief){ .table = replica->table,
		               .shard = replica->shard,
		               .traffic = traffic,
		               .span = span,
		               .census = &steward->census,
		               .room_for = MIN(room_for, steward->full_from),
		               .light = bytes <= LIGHT_BYTES && may_keep_waiting(replica) };
}

static usec_t window_span(const struct replica *replica)
{
	return place_now(replica_place(replica)) - replica->steward->window_began;
}

static void close_window(struct replica *replica, uint64_t cost)
{
	struct steward *steward = replica->steward;

	steward->carried += cost;
	steward->operations = operations_in_epoch(steward);
	tally_free(&steward->earlier);
	steward->earlier = steward->window;
	steward->earlier_span = window_span(replica);
	steward->window = (struct tally){ 0 };
	steward->window_began = place_now(replica_place(replica));
}

static struct plan plan_next_epoch(struct replica *replica, enum cause cause, unsigned skipped,
                                   size_t count)
{
	struct steward *steward = replica->steward;
	bool fresh = 4 * tally_operations(&steward->window) >= tally_operations(&steward->earlier);
	struct brief brief = fresh ? brief_of(replica, &steward->window, window_span(replica))
	                           : brief_of(replica, &steward->earlier, steward->earlier_span);

	brief.skipped = skipped;
	brief.count = count;
	return plan_epoch(&brief,
	                  operations_in_epoch(steward) / MAX(tally_operations(brief.traffic), 1),
	                  cause);
}

static void carry_out(struct replica *replica, struct plan *plan, usec_t notice)
{
	if (plan->view.size > 0)
		epoch_announce(replica->table, replica->shard, buf_bytes(&plan->view),
		               MIN(notice, NOTICE_MAX));
	buf_free(&plan->view);
}

/*
 * Counting a shard's records takes a while, so plans are made on an old count. One that the
 * count could decide is made again on a new one. Returns true if the count was old.
 */
static bool recount(struct replica *replica, struct plan *plan)
{
	if (replica->steward->counted_at == operations_in_epoch(replica->steward))
		return false;
	buf_free(&plan->view);
	take_census(replica);
	return true;
}

/* Routing will know by the next reading, which then need not complete a round. */
static bool put_off(struct steward *steward, const struct plan *plan)
{
	if (plan->pending)
		steward->heard = first_holders(REPLICAS_MAX);
	return plan->pending;
}

/* Returns false if the present view stands. */
static bool consider_revision(struct replica *replica)
{
	usec_t span = window_span(replica);
	struct plan plan;

	do {
		struct brief brief = brief_of(replica, &replica->steward->window, span);

		plan = plan_revision(&brief);
	} while ((plan.view.size > 0 || !plan_is_content(&plan)) && recount(replica, &plan));

	if (put_off(replica->steward, &plan))
		return true;

	bool revise = plan.view.size > 0;

	/* Otherwise the window grows, until the traffic in it would have paid for the change. */
	if (revise || plan_is_content(&plan))
		close_window(replica, plan.cost_now);
	carry_out(replica, &plan, span / NOTICE_DIVISOR);
	return revise;
}

static bool swap_pays(const struct steward *steward, const struct plan *plan)
{
	/* A swap that costs nothing moves nothing: the mesh has no other nodes. */
	return plan->price > 0 && plan->price <= steward->carried / SWAP_PAYBACK;
}

static bool may_end_epoch(struct replica *replica)
{
	return replica->holder && replica->number == 0 && replica_is_current(replica) &&
	       replica->steward->draw == table_shard(replica->table, replica->shard)->view.draw &&
	       !epoch_is_ending(replica->table, replica->shard);
}

/* The price is left out, or a large shard would keep choosing the nodes that have it already. */
static struct plan plan_best_draw(struct replica *replica)
{
	const struct steward *steward = replica->steward;
	const struct ending *ending = &steward->ending;
	double weight = ending->cause == CAUSE_THRESHOLD ? THRESHOLD_WEAR_WEIGHT : 1;
	struct plan best = { 0 };
	double least = INFINITY;

	for (unsigned i = 0; i < audition_draws(ending->operations, ending->count); i++) {
		struct plan plan = plan_next_epoch(replica, ending->cause, i, ending->count);
		double cost =
			(double)plan.cost * (1 + weight * audition_wear(steward->audition, i));
		bool moves =
			ending->cause == CAUSE_PAID ? swap_pays(steward, &plan) : plan.price > 0;

		if (plan.count == ending->count && cost < least && (i == 0 || moves)) {
			buf_free(&best.view);
			best = plan;
			least = cost;
		} else {
			buf_free(&plan.view);
		}
	}
	return best;
}

static void take_audition(void *arg)
{
	struct replica *replica = arg;
	struct steward *steward = replica->steward;
	struct plan plan = may_end_epoch(replica) ? plan_best_draw(replica) : (struct plan){ 0 };

	audition_free(steward->audition);
	steward->audition = NULL;
	carry_out(replica, &plan, MAX(steward->ending.due - place_now(replica_place(replica)), 0));
}

/* The plan is for the very next draw. After a long epoch it pays to look for a better one. */
static void end_epoch(struct replica *replica, struct plan *plan, enum cause cause, usec_t notice)
{
	struct steward *steward = replica->steward;
	struct place *place = replica_place(replica);
	uint64_t operations = operations_in_epoch(steward);

	if (plan->view.size == 0 || audition_draws(operations, plan->count) < 2 ||
	    plan->count >= route_mesh_size(place->route) || table_is_meta(replica->table)) {
		carry_out(replica, plan, notice);
		return;
	}
	buf_free(&plan->view);
	steward->ending =
		(struct ending){ cause, place_now(place) + notice, operations, plan->count };
	steward->audition = audition_start(replica->table, replica->shard, operations, plan->count,
	                                   take_audition, replica);
}

static void consider_swap(struct replica *replica)
{
	struct steward *steward = replica->steward;
	struct plan plan;

	if (table_option(replica->table, OPTION_EPOCH_MESSAGES) != 0 ||
	    steward->operations < EPOCH_OPERATIONS)
		return;
	do
		plan = plan_next_epoch(replica, CAUSE_PAID, 0, 0);
	while (swap_pays(steward, &plan) && recount(replica, &plan));
	if (put_off(steward, &plan) || !swap_pays(steward, &plan))
		buf_free(&plan.view);
	end_epoch(replica, &plan, CAUSE_PAID, steward->earlier_span / NOTICE_DIVISOR);
}

/* A reading covers one part of the mesh. It waits for all, or for the busiest to speak twice. */
static bool completes_round(struct replica *replica, unsigned number)
{
	struct steward *steward = replica->steward;
	bool again = steward->heard >> number & 1;

	steward->heard |= (holders_t)1 << number;
	return (again || steward->heard == first_holders(replica->holder_count)) &&
	       tally_operations(&steward->window) >= OPERATIONS_TO_JUDGE;
}

static void judge(struct replica *replica)
{
	struct steward *steward = replica->steward;

	steward->heard = 0;
	if (operations_in_epoch(steward) >= 2 * steward->counted_at)
		take_census(replica);
	if (!consider_revision(replica))
		consider_swap(replica);
}

static bool mostly_writes(const struct tally *tally)
{
	return tally->writes > tally->reads;
}

static void take_reading(struct replica *replica, unsigned number, const struct reading *reading)
{
	struct steward *steward = steward_of(replica);
	bool crowded = reading->full && number >= replica->core_count;

	if (reading->turned && mostly_writes(&reading->tally) != mostly_writes(&steward->window)) {
		close_window(replica, 0);
		tally_free(&steward->earlier);
	}
	tally_merge(&steward->window, &reading->tally, replica_place(replica)->rng);
	steward->room = MIN(steward->room, reading->room);
	if (crowded)
		steward->full_from = MIN(steward->full_from, number);
	if (steward->audition || !may_end_epoch(replica))
		return;
	if (reading->ends_in != NEVER) {
		take_census(replica);

		struct plan plan = plan_next_epoch(replica, CAUSE_THRESHOLD, 0, 0);

		end_epoch(replica, &plan, CAUSE_THRESHOLD, reading->ends_in);
	} else if (!table_shard(replica->table, replica->shard)->pending &&
	           (completes_round(replica, number) || crowded)) {
		judge(replica);
	}
}

enum answer steward_serve_reading(struct inquiry *inquiry, struct cursor *in,
                                  __attribute__((unused)) struct buf *answer)
{
	struct reading reading = reading_read(in);
	struct replica *replica = table_shard(inquiry->table, inquiry->shard)->replica;
	const struct partner *from = replica ? replica_find(replica, inquiry->from.id) : NULL;

	if (!in->failed && replica && replica->holder && replica->number == 0)
		take_reading(replica, from && from->holder ? from->number : 0, &reading);
	tally_free(&reading.tally);
	return in->failed ? ANSWER_BROKEN : ANSWER_OK;
}
