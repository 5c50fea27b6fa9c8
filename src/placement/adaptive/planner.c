#include "placement/adaptive/planner.h"

#include "base/memory.h"
#include "client/probe.h"
#include "placement/adaptive/candidates.h"
#include "placement/adaptive/history.h"
#include "placement/adaptive/plan.h"
#include "replica/replica.h"
#include "table/next_view.h"
#include "table/watchers.h"

/* Routing may have to ask who the holders would be. The next reading may be hours away. */
#define ROUTING_TRIES 8
#define ROUTING_WAIT  (10 * ROUTING_PAUSE)

/*
 * Unless the table sets a threshold, an epoch ends when it has had this many operations and carried
 * this many times what a swap is reckoned to cost. That is twice what is promised, for the
 * reckoning is rough.
 */
#define EPOCH_OPERATIONS 10000
#define SWAP_PAYBACK     20

/* A better draw may use up some of that margin, or half of all draws would be out of reach. */
#define SKIP_PAYBACK 14

/* A shard of this size moves in about a second, even over slow links. */
#define LIGHT_BYTES (256 * KIB)
#define LIGHT_EPOCH (4 * SETTLE_TIME)

/* Notice of a change: a share of the time that the traffic took, so that regular clients hear. */
#define NOTICE_DIVISOR 8
#define NOTICE_MAX     MINUTE

struct steward {
	uint64_t draw;
	struct evidence evidence;
	holders_t heard; /* those with a reading since it last judged */

	struct timer retry;
	unsigned tries;
	usec_t threshold_at; /* when a holder expects to reach it, or NEVER */

	struct census census;
	uint64_t counted_at; /* how many operations there had been then */
	uint64_t room;       /* the least that a holder has reported */
	size_t full_from;    /* the first holder beyond the core that is full */

	/* While it finds out where the next epoch should be. */
	struct audition *audition;
	usec_t swap_at;
};

void steward_free(struct steward *steward)
{
	if (!steward)
		return;
	timer_stop(&steward->retry);
	audition_free(steward->audition);
	evidence_free(&steward->evidence);
	free(steward);
}

static void deliberate(void *arg);

static struct steward *steward_of(struct replica *replica)
{
	uint64_t draw = table_shard(replica->table, replica->shard)->view.draw;

	if (adaptive_of(replica)->steward && adaptive_of(replica)->steward->draw == draw)
		return adaptive_of(replica)->steward;
	steward_free(adaptive_of(replica)->steward);
	adaptive_of(replica)->steward = mem_alloc(sizeof(*adaptive_of(replica)->steward));
	*adaptive_of(replica)->steward =
		(struct steward){ .draw = draw,
		                  .evidence.window_began = replica->meter.view_began,
		                  .evidence.trend_began = replica->meter.view_began,
		                  .threshold_at = NEVER,
		                  .room = UINT64_MAX,
		                  .full_from = REPLICAS_MAX };
	timer_init(&adaptive_of(replica)->steward->retry, replica_place(replica)->timers,
	           deliberate, replica);
	return adaptive_of(replica)->steward;
}

/* The steward of a spread shard keeps only some homes, and takes the rest to be like those. */
static void take_census(struct replica *replica)
{
	struct steward *steward = adaptive_of(replica)->steward;
	struct census *census = &steward->census;
	homes_t others = first_holders(replica->holder_count) & ~first_holders(replica->core_count);
	uint64_t sum = 0, known = 0;

	steward->counted_at = evidence_operations(&steward->evidence);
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

static struct brief brief_of(struct replica *replica, const struct tally *traffic, usec_t since)
{
	struct steward *steward = adaptive_of(replica)->steward;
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
		               .span = place_now(replica_place(replica)) - since,
		               .census = &steward->census,
		               .room_for = MIN(room_for, steward->full_from),
		               .light = bytes <= LIGHT_BYTES && may_keep_waiting(replica) };
}

static struct brief brief_for_epoch(struct replica *replica, enum cause cause)
{
	const struct evidence *evidence = &adaptive_of(replica)->steward->evidence;
	struct brief brief = brief_of(replica, &evidence->trend, evidence->trend_began);

	brief.cause = cause;
	brief.operations = evidence_operations(evidence);
	return brief;
}

static struct plan plan_next_epoch(struct replica *replica, enum cause cause)
{
	struct brief brief = brief_for_epoch(replica, cause);

	return plan_epoch(&brief);
}

static void carry_out(struct replica *replica, struct plan *plan, usec_t notice)
{
	struct forecast forecast = { buf_bytes(&plan->view), MIN(notice, NOTICE_MAX) };
	struct place *place = replica_place(replica);

	/* If the view has begun by the time the probe leaves, it tells the holders of that. */
	if (plan->view.size > 0 && epoch_propose(replica->table, replica->shard, &forecast))
		probe_start(place, replica->table->name, replica->range.first.slot,
		            &(struct probe_wish){ .forecast = true },
		            place_now(place) + BACKGROUND_PATIENCE, NULL, NULL);
	buf_free(&plan->view);
}

/*
 * Counting a shard's records takes a while, so plans are made on an old count. One that the
 * count could decide is made again on a new one. Returns true if the count was old.
 */
static bool recount(struct replica *replica, struct plan *plan)
{
	if (adaptive_of(replica)->steward->counted_at ==
	    evidence_operations(&adaptive_of(replica)->steward->evidence))
		return false;
	buf_free(&plan->view);
	take_census(replica);
	return true;
}

/*
 * The busiest holders speak most often, and for their clients fewer replicas would do. Dropping
 * some costs nothing, but bringing them back would. Of a spread shard, they may have seen no reads.
 */
static bool is_hasty(const struct replica *replica, const struct plan *plan)
{
	const struct view *view = &table_shard(replica->table, replica->shard)->view;

	return plan->cause == CAUSE_TRAFFIC &&
	       (plan->count < replica->holder_count || replica->spread) &&
	       !evidence_is_thorough(&adaptive_of(replica)->steward->evidence, &view->basis.rates,
	                             replica->holder_count);
}

static struct plan review(struct replica *replica)
{
	struct evidence *evidence = &adaptive_of(replica)->steward->evidence;
	struct plan plan;

	do {
		struct brief brief = brief_of(replica, &evidence->window, evidence->window_began);

		plan = plan_revision(&brief);
	} while ((plan.view.size > 0 || !plan_is_content(&plan)) && recount(replica, &plan));
	evidence->window_cost = plan.cost_now;
	if (is_hasty(replica, &plan))
		buf_free(&plan.view);
	if (plan.view.size > 0 && plan.cause == CAUSE_TRAFFIC)
		evidence_restart_trend(evidence, replica_place(replica));
	return plan;
}

/* The next draw may have the same holders. Unless every draw has, the epochs must go past it. */
static bool swap_pays(struct replica *replica, const struct plan *plan)
{
	if (plan->price == 0 && plan->count >= route_mesh_size(replica_place(replica)->route))
		return false;
	return plan->view.size > 0 &&
	       plan->price <=
	               evidence_cost(&adaptive_of(replica)->steward->evidence) / SWAP_PAYBACK;
}

static bool may_end_epoch(struct replica *replica)
{
	return replica->holder && replica->number == 0 && replica_is_current(replica) &&
	       adaptive_of(replica)->steward->draw ==
	               table_shard(replica->table, replica->shard)->view.draw &&
	       !epoch_is_ending(replica->table, replica->shard);
}

static void take_audition(void *arg, struct plan *plan)
{
	struct replica *replica = arg;
	struct steward *steward = adaptive_of(replica)->steward;

	steward->audition = NULL;
	if (!may_end_epoch(replica))
		buf_free(&plan->view);
	carry_out(replica, plan, MAX(steward->swap_at - place_now(replica_place(replica)), 0));
}

/* The plan is for the very next draw. After a long epoch it pays to look for a better one. */
static void end_epoch(struct replica *replica, struct plan *plan, usec_t notice)
{
	struct steward *steward = adaptive_of(replica)->steward;
	struct brief brief = brief_for_epoch(replica, plan->cause);
	uint64_t price_max = plan->cause == CAUSE_PAID
	                             ? evidence_cost(&steward->evidence) / SKIP_PAYBACK
	                             : UINT64_MAX;

	brief.count = plan->count;
	if (plan->view.size == 0 || !audition_is_worthwhile(&brief)) {
		carry_out(replica, plan, notice);
		return;
	}
	buf_free(&plan->view);
	steward->swap_at = place_now(replica_place(replica)) + notice;
	steward->audition = audition_start(&brief, price_max, take_audition, replica);
}

static struct plan plan_paid_swap(struct replica *replica)
{
	struct steward *steward = adaptive_of(replica)->steward;
	struct plan plan = { 0 };

	if (table_option(replica->table, OPTION_EPOCH_MESSAGES) != 0 ||
	    evidence_operations(&steward->evidence) < EPOCH_OPERATIONS)
		return plan;
	do
		plan = plan_next_epoch(replica, CAUSE_PAID);
	while (swap_pays(replica, &plan) && recount(replica, &plan));
	if (!swap_pays(replica, &plan))
		buf_free(&plan.view);
	return plan;
}

/* These two return false if routing cannot say yet who the holders would be. */
static bool judge(struct replica *replica)
{
	struct steward *steward = adaptive_of(replica)->steward;
	usec_t span = place_now(replica_place(replica)) - steward->evidence.window_began;

	if (evidence_operations(&steward->evidence) >= 2 * steward->counted_at)
		take_census(replica);

	struct plan revision = review(replica), swap = plan_paid_swap(replica);
	bool known = !revision.pending && !swap.pending;

	if (known) {
		steward->heard = 0;
		/* Otherwise the window grows, until its traffic would have paid for the change. */
		if (revision.view.size > 0 || plan_is_content(&revision))
			evidence_close_window(&steward->evidence, replica_place(replica));
		/* A new epoch gets its own count, so a revision just before it would be wasted. */
		if (swap.view.size > 0)
			end_epoch(replica, &swap, span / NOTICE_DIVISOR);
		else
			carry_out(replica, &revision, span / NOTICE_DIVISOR);
	}
	buf_free(&revision.view);
	buf_free(&swap.view);
	return known;
}

static bool end_at_threshold(struct replica *replica)
{
	struct plan plan = plan_next_epoch(replica, CAUSE_THRESHOLD);

	end_epoch(
		replica, &plan,
		MAX(adaptive_of(replica)->steward->threshold_at - place_now(replica_place(replica)),
	            0));
	return !plan.pending;
}

static void deliberate(void *arg)
{
	struct replica *replica = arg;
	struct steward *steward = adaptive_of(replica)->steward;

	timer_stop(&steward->retry);
	if (steward->audition || !may_end_epoch(replica))
		return;

	bool done =
		steward->threshold_at != NEVER
			? end_at_threshold(replica)
			: table_shard(replica->table, replica->shard)->pending || judge(replica);

	if (!done && ++steward->tries < ROUTING_TRIES)
		timer_start(&steward->retry, ROUTING_WAIT);
}

/* A reading covers one part of the mesh. It waits for all, or for the busiest to speak twice. */
static bool completes_round(struct replica *replica, unsigned number)
{
	struct steward *steward = adaptive_of(replica)->steward;
	const struct view *view = &table_shard(replica->table, replica->shard)->view;
	bool again = steward->heard >> number & 1;

	steward->heard |= (holders_t)1 << number;
	return (again || steward->heard == first_holders(replica->holder_count)) &&
	       evidence_suffices(&steward->evidence, &view->basis.rates);
}

static void take_reading(struct replica *replica, unsigned number, const struct reading *reading)
{
	struct steward *steward = steward_of(replica);
	struct place *place = replica_place(replica);
	bool crowded = reading->full && number >= replica->core_count;
	bool ending = reading->ends_in != NEVER;

	evidence_take(&steward->evidence, place, reading);
	steward->room = MIN(steward->room, reading->room);
	if (crowded)
		steward->full_from = MIN(steward->full_from, number);
	if (steward->audition || !may_end_epoch(replica) ||
	    !(ending || completes_round(replica, number) || crowded))
		return;
	if (ending) {
		take_census(replica);
		steward->threshold_at = place_now(place) + reading->ends_in;
	}
	steward->tries = 0;
	deliberate(replica);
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
