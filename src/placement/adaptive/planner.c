/*
 * A shard's first holder adds up the others' reports (reporter.h, history.h) and decides on the
 * next view (plan.h), which it announces to them with a deadline (table/next_view.h). It waits for
 * nobody, so a dead replica cannot stall it; if it dies itself, its successor starts afresh.
 */
#include "base/memory.h"
#include "client/probe.h"
#include "placement/adaptive/history.h"
#include "placement/adaptive/plan.h"
#include "placement/list.h"
#include "replica/replica.h"
#include "table/next_view.h"

/*
 * Unless the table sets a threshold, an epoch ends when it has had this many operations and carried
 * this many times what a swap is estimated to cost. That is twice what is promised, for the
 * estimate is rough.
 */
#define EPOCH_OPERATIONS 10000
#define SWAP_PAYBACK     20

/* A better seed may use up some of that margin, or half of all seeds would be out of reach. */
#define SKIP_PAYBACK 14

/* Notice of a change: a share of the time that the traffic took, so that regular clients hear. */
#define NOTICE_DIVISOR 8
#define NOTICE_MAX     MINUTE

struct planner {
	uint64_t seed;
	struct history history;
	holders_t heard; /* those with a report since it last judged */

	struct timer retry;

	usec_t threshold_at; /* when a holder expects to reach it, or NEVER */

	struct shard_sizes sizes;
	uint64_t counted_at; /* how many operations there had been then */
	uint64_t room;       /* the least that a holder has reported */
	size_t full_from;    /* the first holder beyond the primaries that is full */

	/* While it finds out where the next epoch should be. */
	struct seed_search *search;
	usec_t swap_at;
};

void planner_free(struct planner *planner)
{
	if (!planner)
		return;
	timer_stop(&planner->retry);
	seed_search_free(planner->search);
	history_free(&planner->history);
	free(planner);
}

static void decide(void *arg);

static struct planner *open_planner(struct replica *replica)
{
	uint64_t seed = table_shard(replica->table, replica->shard)->view.seed;
	struct planner *planner = adaptive_of(replica)->planner;

	if (planner && planner->seed == seed)
		return planner;
	planner_free(planner);
	planner = adaptive_of(replica)->planner = mem_alloc(sizeof(*planner));
	*planner = (struct planner){ .seed = seed,
		                     .history.window_began = replica->stats.view_began,
		                     .history.trend_began = replica->stats.view_began,
		                     .threshold_at = NEVER,
		                     .room = UINT64_MAX,
		                     .full_from = REPLICAS_MAX };
	timer_init(&planner->retry, replica_core(replica)->timers, decide, replica);
	return planner;
}

/* The planner of a spread shard keeps only some stripes, and takes the rest to be like those. */
static void take_sizes(struct replica *replica)
{
	struct planner *planner = adaptive_of(replica)->planner;
	struct shard_sizes *sizes = &planner->sizes;
	stripes_t others =
		first_holders(replica->holder_count) & ~first_holders(replica->primary_count);
	uint64_t sum = 0, known = 0;

	planner->counted_at = history_operations(&planner->history);
	table_store_sizes(replica->table->local, &replica->range, sizes);
	for (stripes_t rest = others & replica->stripes; rest; known++)
		sum += sizes->events[take_lowest(&rest)];
	for (stripes_t rest = others & ~replica->stripes; rest;)
		sizes->events[take_lowest(&rest)] =
			known > 0 ? sum / known : sizes->events[0] / replica->holder_count;
}

static struct plan_input input_of(struct replica *replica, const struct profile *traffic,
                                  usec_t since)
{
	struct planner *planner = adaptive_of(replica)->planner;
	uint64_t bytes = planner->sizes.values;

	for (size_t stripe = 0; stripe < STRIPE_COUNT; stripe++)
		bytes += planner->sizes.events[stripe];

	size_t room_for = plan_room_for(planner->room, bytes, table_shard_count(replica->table),
	                                replica_core(replica)->members);

	return (struct plan_input){ .table = replica->table,
		                    .shard = replica->shard,
		                    .traffic = traffic,
		                    .span = core_now(replica_core(replica)) - since,
		                    .sizes = &planner->sizes,
		                    .room_for = MIN(room_for, planner->full_from) };
}

static struct plan_input input_for_epoch(struct replica *replica, enum cause cause)
{
	const struct history *history = &adaptive_of(replica)->planner->history;
	struct plan_input input = input_of(replica, &history->trend, history->trend_began);

	input.cause = cause;
	input.operations = history_operations(history);
	return input;
}

static struct plan plan_next_epoch(struct replica *replica, enum cause cause)
{
	struct plan_input input = input_for_epoch(replica, cause);

	return plan_epoch(&input);
}

static void carry_out(struct replica *replica, struct plan *plan, usec_t notice)
{
	struct next_view next_view = { buf_bytes(&plan->view), MIN(notice, NOTICE_MAX) };
	struct core *core = replica_core(replica);

	/* If the view has begun by the time the probe leaves, it tells the holders of that. */
	if (plan->view.size > 0 && next_view_propose(replica->table, replica->shard, &next_view))
		probe_start(core, replica->table->name, replica->range.first.slot,
		            &(struct probe_options){ .next_view = true },
		            core_now(core) + BACKGROUND_TIMEOUT, NULL, NULL);
	buf_free(&plan->view);
}

/*
 * Counting a shard's records takes a while, so plans are made on an old count. One that the count
 * could decide is made again on a new one. Returns true if the count was old.
 */
static bool recount(struct replica *replica, struct plan *plan)
{
	if (adaptive_of(replica)->planner->counted_at ==
	    history_operations(&adaptive_of(replica)->planner->history))
		return false;
	buf_free(&plan->view);
	take_sizes(replica);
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
	       !history_is_thorough(&adaptive_of(replica)->planner->history, &view->basis.rates,
	                            replica->holder_count);
}

static struct plan review(struct replica *replica)
{
	struct history *history = &adaptive_of(replica)->planner->history;
	struct plan plan;

	do {
		struct plan_input input =
			input_of(replica, &history->window, history->window_began);

		plan = plan_revision(&input);
	} while ((plan.view.size > 0 || !plan_is_content(&plan)) && recount(replica, &plan));
	history->window_cost = plan.cost_now;
	if (is_hasty(replica, &plan))
		buf_free(&plan.view);
	if (plan.view.size > 0 && plan.cause == CAUSE_TRAFFIC)
		history_restart_trend(history, replica_core(replica));
	return plan;
}

/* The next seed may have the same holders. Unless every seed has, the epochs must go past it. */
static bool swap_pays(struct replica *replica, const struct plan *plan)
{
	if (plan->price == 0 && plan->count >= route_mesh_size(replica_core(replica)->route))
		return false;
	return plan->view.size > 0 &&
	       plan->price <= history_cost(&adaptive_of(replica)->planner->history) / SWAP_PAYBACK;
}

static bool may_end_epoch(struct replica *replica)
{
	return replica->holder && replica->number == 0 && replica_is_current(replica) &&
	       adaptive_of(replica)->planner->seed ==
	               table_shard(replica->table, replica->shard)->view.seed &&
	       !epoch_is_ending(replica->table, replica->shard);
}

static void take_seed_search(void *arg, struct plan *plan)
{
	struct replica *replica = arg;
	struct planner *planner = adaptive_of(replica)->planner;

	seed_search_free(planner->search);
	planner->search = NULL;
	if (!may_end_epoch(replica))
		buf_free(&plan->view);
	carry_out(replica, plan, MAX(planner->swap_at - core_now(replica_core(replica)), 0));
}

/* The plan is for the very next seed. The epoch was long, so it pays to look for a better one. */
static void end_paid_epoch(struct replica *replica, struct plan *plan, usec_t notice)
{
	struct planner *planner = adaptive_of(replica)->planner;
	struct plan_input input = input_for_epoch(replica, CAUSE_PAID);

	if (table_is_meta(replica->table) ||
	    plan->count >= route_mesh_size(replica_core(replica)->route)) {
		carry_out(replica, plan, notice);
		return;
	}
	input.count = plan->count;
	planner->swap_at = core_now(replica_core(replica)) + notice;
	planner->search = seed_search_start(&input, history_cost(&planner->history) / SKIP_PAYBACK,
	                                    take_seed_search, replica);
}

static struct plan plan_paid_swap(struct replica *replica)
{
	struct planner *planner = adaptive_of(replica)->planner;
	struct plan plan = { 0 };

	if (table_option(replica->table, OPTION_EPOCH_MESSAGES) != 0 ||
	    history_operations(&planner->history) < EPOCH_OPERATIONS)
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
	struct planner *planner = adaptive_of(replica)->planner;
	usec_t span = core_now(replica_core(replica)) - planner->history.window_began;

	if (history_operations(&planner->history) >= 2 * planner->counted_at)
		take_sizes(replica);

	struct plan revision = review(replica), swap = plan_paid_swap(replica);
	bool known = !revision.pending && !swap.pending;

	if (known) {
		planner->heard = 0;
		/* Otherwise the window grows, until its traffic would have paid for the change. */
		if (revision.view.size > 0 || plan_is_content(&revision))
			history_close_window(&planner->history, replica_core(replica));
		/* A new epoch gets its own count, so a revision just before it would be wasted. */
		if (swap.view.size > 0)
			end_paid_epoch(replica, &swap, span / NOTICE_DIVISOR);
		else
			carry_out(replica, &revision, span / NOTICE_DIVISOR);
	}
	buf_free(&revision.view);
	buf_free(&swap.view);
	return known;
}

/* A threshold is there to share the load, so it takes the very next seed, as in the paper. */
static bool end_at_threshold(struct replica *replica)
{
	struct plan plan = plan_next_epoch(replica, CAUSE_THRESHOLD);

	carry_out(replica, &plan,
	          MAX(adaptive_of(replica)->planner->threshold_at - core_now(replica_core(replica)),
	              0));
	return !plan.pending;
}

static void decide(void *arg)
{
	struct replica *replica = arg;
	struct planner *planner = adaptive_of(replica)->planner;

	timer_stop(&planner->retry);
	if (planner->search || !may_end_epoch(replica))
		return;

	bool done =
		planner->threshold_at != NEVER
			? end_at_threshold(replica)
			: table_shard(replica->table, replica->shard)->pending || judge(replica);

	/* The next report may be hours away. */
	if (!done)
		timer_await(&planner->retry, &replica_core(replica)->routing, BACKGROUND_TIMEOUT);
}

/* A report covers one part of the mesh. It waits for all, or for the busiest to speak twice. */
static bool completes_round(struct replica *replica, unsigned number)
{
	struct planner *planner = adaptive_of(replica)->planner;
	const struct view *view = &table_shard(replica->table, replica->shard)->view;
	bool again = planner->heard >> number & 1;

	planner->heard |= (holders_t)1 << number;
	return (again || planner->heard == first_holders(replica->holder_count)) &&
	       history_suffices(&planner->history, &view->basis.rates);
}

static void take_report(struct replica *replica, unsigned number, const struct stats_report *report)
{
	struct planner *planner = open_planner(replica);
	struct core *core = replica_core(replica);
	bool out_of_room = report->full && number >= replica->primary_count;
	bool ending = report->ends_in != NEVER;

	history_take(&planner->history, core, report);
	planner->room = MIN(planner->room, report->room);
	if (out_of_room)
		planner->full_from = MIN(planner->full_from, number);
	if (planner->search || !may_end_epoch(replica) ||
	    !(ending || completes_round(replica, number) || out_of_room))
		return;
	if (ending) {
		take_sizes(replica);
		planner->threshold_at = core_now(core) + report->ends_in;
	}

	decide(replica);
}

enum answer planner_serve_report(struct shard_request *request, struct cursor *in,
                                 UNUSED struct buf *answer)
{
	if (request->table->placement != &adaptive_placement)
		return ANSWER_BROKEN;

	struct stats_report report = report_read(in);
	struct replica *replica = table_shard(request->table, request->shard)->replica;
	const struct partner *from = replica ? replica_find(replica, request->from.id) : NULL;

	if (!in->failed && replica && replica->holder && replica->number == 0)
		take_report(replica, from && from->holder ? from->number : 0, &report);
	profile_free(&report.profile);
	return in->failed ? ANSWER_BROKEN : ANSWER_OK;
}
