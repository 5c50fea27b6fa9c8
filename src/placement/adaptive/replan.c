/*
 * When a shard takes other holders. A replan collects the holders' samples, so that the window
 * covers all clients alike, and makes the best choice for it (choice.h). If that is safer, or has
 * earned its price, it asks the nodes that would be new, and chooses again if one is unfit.
 *
 * A choice always looks good on the sample that it was made from. So each is tried on the next
 * window, and only what it saves there beyond a margin adds to the credit, as in Page's CUSUM test.
 * Steady demand runs the credit down, and a clear change earns it in a single window.
 */
#include "placement/adaptive/choice.h"
#include "placement/adaptive/planner.h"
#include "store/scan.h"

#define MARGIN_PERCENT 3
#define DOUBT_PERCENT  10 /* of a window's cost, which the credit must cover beside the price */

/* The first steps of a move save the most, so a part of it has paid long before all of it has. */
#define PRICE_DIVISOR 3

/* The traffic is expected to last this many times as long again as it has. */
#define HORIZON 16

/* If so many choices have met unfit nodes, it asks all candidates at once. */
#define GUESSES_MAX 2
#define ROUNDS_MAX  8

/* After a write, once the requests have doubled since the last replan, or that is long ago. */
#define CHECK_DELAY (2 * MINUTE)
#define CHECK_AGAIN (6 * HOUR)

static struct planner *planner_of(const struct replica *replica)
{
	return adaptive_of(replica)->planner;
}

static void take_report(struct replica *replica, struct cursor *in)
{
	struct stats_report report = report_read(in);

	if (!in->failed)
		history_take(&planner_of(replica)->history, replica_core(replica), &report);
	profile_free(&report.profile);
}

static bool window_suffices(struct replica *replica)
{
	return history_suffices(&planner_of(replica)->history,
	                        &table_shard(replica->table, replica->shard)->view.basis.rates);
}

static void begin(struct replica *replica)
{
	struct replan *replan = &planner_of(replica)->replan;
	struct address holders[REPLICAS_MAX];
	size_t count = table_layout(replica->table, replica->shard, holders).count;

	replan->rounds = 1;
	replan->tag = replica->tag;
	replan->began_at = core_now(replica_core(replica));
	replan->messages = replica->stats.messages;
	inquiry_expire(&replan->inquiry, replan->began_at);
	inquiry_begin(&replan->inquiry, replica);
	for (size_t i = 0; i < count; i++)
		inquiry_ask(&replan->inquiry, holders[i], 0);
	inquiry_end(&replan->inquiry);
}

static uint64_t plus_saving(uint64_t credit, uint64_t cost_now, uint64_t cost)
{
	uint64_t ceiling = credit + cost_now - cost_now * MARGIN_PERCENT / 100;

	return ceiling - MIN(cost, ceiling);
}

static void update_credit(struct replan *replan, const struct choice *choice,
                          const struct plan_input *input)
{
	uint64_t proven = plus_saving(replan->credit, choice->cost_now,
	                              choice_cost_again(input, buf_bytes(&replan->proposal)));

	replan->credit = MAX(proven, plus_saving(0, choice->cost_now, choice->cost));
	replan->proposal.size = 0;
	buf_put(&replan->proposal, buf_bytes(&choice->view));
}

static bool is_worthwhile(const struct replan *replan, const struct choice *choice)
{
	return choice->safer || (plus_saving(0, choice->cost_now, choice->cost) > 0 &&
	                         replan->credit > choice->price / PRICE_DIVISOR +
	                                                  choice->cost_now * DOUBT_PERCENT / 100);
}

static void ask_newcomers(struct replica *replica, const struct choice *choice)
{
	struct replan *replan = &planner_of(replica)->replan;
	const struct candidates *pool = &choice->pool;
	uint64_t bytes = 1 + shard_sizes_total(&planner_of(replica)->sizes);

	replan->plan.size = 0;
	buf_put(&replan->plan, buf_bytes(&choice->view));
	inquiry_begin(&replan->inquiry, replica);
	for (size_t c = pool->present; c < pool->count; c++) {
		bool chosen = memchr(choice->holders.each, (int)c, choice->holders.count);

		if (chosen || (replan->rounds > GUESSES_MAX && pool->each[c].traits == 0))
			inquiry_ask(&replan->inquiry, pool->each[c].address, chosen ? bytes : 0);
	}
	replan->rounds++;
	inquiry_end(&replan->inquiry);
}

static struct choice *choose(struct replica *replica, const struct plan_input *input)
{
	struct planner *planner = planner_of(replica);
	const struct rates *basis = &table_shard(replica->table, replica->shard)->view.basis.rates;
	uint64_t so_far = history_operations(&planner->history) + (uint32_t)basis->reads +
	                  (uint32_t)basis->writes;

	return choice_make(input, &planner->replan.inquiry,
	                   planner->replan.judging
	                           ? HORIZON * so_far / MAX(profile_operations(input->traffic), 1)
	                           : 0);
}

/* Returns true if it has more questions. */
static bool deliberate(struct replica *replica)
{
	struct planner *planner = planner_of(replica);
	struct history *history = &planner->history;
	struct replan *replan = &planner->replan;
	struct plan_input input = planner_input(replica, &history->window, history->window_began);

	if (replan->rounds > 1 && !replan->inquiry.surprising) {
		planner_announce(replica, &replan->plan, input.span / NOTICE_DIVISOR);
		replan->credit = replan->proposal.size = 0;
		return false;
	}
	if (replan->rounds == 1) {
		replan->judging = window_suffices(replica);
		if (history_operations(history) >= 2 * planner->counted_at)
			planner_take_sizes(replica);
	}

	struct choice *choice = choose(replica, &input);

	if (choice && replan->rounds == 1 && replan->judging)
		update_credit(replan, choice, &input);
	/* Counting the records takes a while, so the count is renewed only when it could decide. */
	if (choice && is_worthwhile(replan, choice) && replan->rounds == 1 &&
	    planner->counted_at != history_operations(history)) {
		planner_take_sizes(replica);
		choice_free(choice);
		choice = choose(replica, &input);
	}

	bool goes_on = choice && is_worthwhile(replan, choice) && replan->rounds < ROUNDS_MAX;

	if (goes_on)
		ask_newcomers(replica, choice);
	choice_free(choice);
	return goes_on;
}

/* A list that a cut-off minority made would bring all copies there after the merge. */
static bool may_replan(struct replica *replica)
{
	const struct core *core = replica_core(replica);

	return planner_lists_holders(replica->table) && planner_may_plan(replica) &&
	       !table_shard(replica->table, replica->shard)->pending &&
	       absence_of_majority(&core->absence, core_now(core)) == 0;
}

static void step(void *arg)
{
	struct replica *replica = arg;
	struct replan *replan = &planner_of(replica)->replan;
	bool possible = may_replan(replica);

	if (replan->rounds == 0) {
		if (possible)
			begin(replica);
		return;
	}
	if (possible && replan->tag == replica->tag && !replan->inquiry.outdated &&
	    deliberate(replica))
		return;
	if (replan->judging)
		history_close_window(&planner_of(replica)->history, replica_core(replica));
	replan->rounds = 0;
	replan->judging = false;
}

void replan_note_report(struct replica *replica, bool urgent)
{
	if (!urgent && !window_suffices(replica))
		replan_note_write(replica);
	else if (planner_of(replica)->replan.rounds == 0)
		timer_start(&planner_of(replica)->replan.timer, 0);
}

void replan_note_write(struct replica *replica)
{
	struct replan *replan = &planner_of(replica)->replan;

	if (replan->rounds == 0 &&
	    (replica->stats.messages >= 2 * replan->messages ||
	     core_now(replica_core(replica)) - replan->began_at >= CHECK_AGAIN))
		timer_start_within(&replan->timer, CHECK_DELAY);
}

void replan_note_holders(struct replica *replica)
{
	struct replan *replan = &planner_of(replica)->replan;

	if (replan->rounds == 0 && !timer_running(&replan->timer) &&
	    replica->holders_changed_at > replan->began_at &&
	    table_store_has(replica->table->local, &replica->range))
		timer_start(&replan->timer, CHECK_DELAY);
}

void replan_init(struct replica *replica)
{
	struct replan *replan = &planner_of(replica)->replan;

	timer_init(&replan->timer, replica_core(replica)->timers, step, replica);
	replan->inquiry.take_report = take_report;
	replan->inquiry.done = &replan->timer;
}

void replan_free(struct replan *replan)
{
	timer_stop(&replan->timer);
	inquiry_free(&replan->inquiry);
	buf_free(&replan->plan);
	buf_free(&replan->proposal);
}
