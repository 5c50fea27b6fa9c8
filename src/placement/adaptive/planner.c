#include "placement/adaptive/planner.h"

#include "base/memory.h"
#include "client/probe.h"
#include "placement/list.h"
#include "table/holders.h"
#include "table/next_view.h"

/*
 * Unless the table sets a threshold, a hashed epoch ends when it has had this many operations and
 * carried this many times what a swap is estimated to cost. That is twice what is promised, for the
 * estimate is rough.
 */
#define EPOCH_OPERATIONS 10000
#define SWAP_PAYBACK     20

#define NOTICE_MAX MINUTE

/* A threshold is there to share the load by rotation. The meta table must be found by hash. */
bool planner_lists_holders(const struct table *table)
{
	return table_option(table, OPTION_EPOCH_MESSAGES) == 0 && !table_is_meta(table) &&
	       holders_can_be_listed(table->core);
}

void planner_free(struct planner *planner)
{
	if (!planner)
		return;
	timer_stop(&planner->retry);
	replan_free(&planner->replan);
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
	replan_init(replica);
	return planner;
}

/* The planner of a spread shard keeps only some stripes, and takes the rest to be like those. */
void planner_take_sizes(struct replica *replica)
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

struct plan_input planner_input(struct replica *replica, const struct profile *traffic,
                                usec_t since)
{
	struct planner *planner = adaptive_of(replica)->planner;
	size_t room_for =
		plan_room_for(planner->room, shard_sizes_total(&planner->sizes),
	                      table_shard_count(replica->table), replica_core(replica)->members);

	return (struct plan_input){ .table = replica->table,
		                    .shard = replica->shard,
		                    .traffic = traffic,
		                    .span = core_now(replica_core(replica)) - since,
		                    .sizes = &planner->sizes,
		                    .room_for = MIN(room_for, planner->full_from) };
}

static struct plan plan_next_epoch(struct replica *replica, enum cause cause)
{
	const struct history *history = &adaptive_of(replica)->planner->history;
	struct plan_input input = planner_input(replica, &history->trend, history->trend_began);

	input.cause = cause;
	input.operations = history_operations(history);
	return plan_epoch(&input);
}

void planner_announce(struct replica *replica, struct buf *view, usec_t notice)
{
	struct next_view next_view = { buf_bytes(view), MIN(notice, NOTICE_MAX) };
	struct core *core = replica_core(replica);

	/* If the view has begun by the time the probe leaves, it tells the holders of that. */
	if (view->size > 0 && next_view_propose(replica->table, replica->shard, &next_view))
		probe_start(core, replica->table->name, replica->range.first.slot,
		            &(struct probe_options){ .next_view = true },
		            core_now(core) + BACKGROUND_TIMEOUT, NULL, NULL);
	buf_free(view);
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
	planner_take_sizes(replica);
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

static struct plan revise(struct replica *replica)
{
	struct history *history = &adaptive_of(replica)->planner->history;
	struct plan plan;

	do {
		struct plan_input input =
			planner_input(replica, &history->window, history->window_began);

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

bool planner_may_plan(struct replica *replica)
{
	return replica->holder && replica->number == 0 && replica_is_current(replica) &&
	       adaptive_of(replica)->planner->seed ==
	               table_shard(replica->table, replica->shard)->view.seed &&
	       !epoch_is_ending(replica->table, replica->shard);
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
		planner_take_sizes(replica);

	struct plan revision = revise(replica), swap = plan_paid_swap(replica);
	bool known = !revision.pending && !swap.pending;

	if (known) {
		planner->heard = 0;
		/* Otherwise the window grows, until its traffic would have paid for the change. */
		if (revision.view.size > 0 || plan_is_content(&revision))
			history_close_window(&planner->history, replica_core(replica));
		/* A new epoch gets its own count, so a revision just before it would be wasted. */
		planner_announce(replica, swap.view.size > 0 ? &swap.view : &revision.view,
		                 span / NOTICE_DIVISOR);
	}
	buf_free(&revision.view);
	buf_free(&swap.view);
	return known;
}

static bool end_at_threshold(struct replica *replica)
{
	struct plan plan = plan_next_epoch(replica, CAUSE_THRESHOLD);

	planner_announce(
		replica, &plan.view,
		MAX(adaptive_of(replica)->planner->threshold_at - core_now(replica_core(replica)),
	            0));
	return !plan.pending;
}

static void decide(void *arg)
{
	struct replica *replica = arg;
	struct planner *planner = adaptive_of(replica)->planner;

	timer_stop(&planner->retry);
	if (planner_lists_holders(replica->table) || !planner_may_plan(replica))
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

	planner->history.precise = planner_lists_holders(replica->table);
	history_take(&planner->history, core, report);
	if (planner->history.precise) {
		replan_note_report(replica, report->full);
		return;
	}
	planner->room = MIN(planner->room, report->room);
	if (out_of_room)
		planner->full_from = MIN(planner->full_from, number);
	if (!planner_may_plan(replica) ||
	    !(ending || completes_round(replica, number) || out_of_room))
		return;
	if (ending) {
		planner_take_sizes(replica);
		planner->threshold_at = core_now(core) + report->ends_in;
	}

	decide(replica);
}

void planner_note_write(struct replica *replica)
{
	if (!planner_lists_holders(replica->table))
		return;
	open_planner(replica)->history.precise = true;
	replan_note_write(replica);
}

void planner_check_holders(struct table *table)
{
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		struct replica *replica = shard->replica;

		if (replica && replica->holder && replica->number == 0 &&
		    planner_lists_holders(table)) {
			open_planner(replica)->history.precise = true;
			replan_note_holders(replica);
		}
	}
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
