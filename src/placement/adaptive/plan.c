#include "placement/adaptive/plan.h"

#include <math.h>
#include <stdlib.h>

#include "placement/adaptive/cost.h"
#include "table/holders.h"

/* Samples are noisy, so a layout must promise to be this much cheaper than the present one. */
#define MARGIN_PERCENT 5

/* The cost is flat near its least. Within this much of it, shorter reads are worth some bytes. */
#define LEEWAY_PERCENT 3

/* Once some change has paid, the traffic is expected to last this many times as long again. */
#define HORIZON 16

/* The cost is flat near its least, so large counts are tried in larger steps. */
#define STEP_DIVISOR 12

/* Standard deviations above the mean that a normal variable exceeds one time in ten. */
#define ONE_IN_TEN 1.2816

/* The shard as it is, and the holders that it could have. */
struct plan_context {
	const struct plan_input *input;
	struct view view; /* a copy, whose bytes are borrowed */
	struct address holders[REPLICAS_MAX];
	struct layout layout;
	size_t least, most;
	bool next_epoch;
	uint64_t seed;
	struct distance_matrix *matrix;
	struct move_source *source;
	struct buf spares;
};

struct candidate {
	struct layout layout;
	struct traffic_cost cost;
	uint64_t price;
};

/* At most both modes of each count. */
struct choices {
	struct candidate candidates[2 * REPLICAS_MAX];
	size_t count;
};

static bool count_is_free(const struct table *table)
{
	return table_option(table, OPTION_REPLICAS) == 0 && !table_is_meta(table);
}

unsigned plan_count_in_view(const struct table *table, const struct layout *layout)
{
	return count_is_free(table) && layout->count > layout->copies ? (unsigned)layout->count : 0;
}

static struct distance_matrix *measure_seed(const struct plan_input *input, uint64_t seed,
                                            size_t *count)
{
	struct address holders[REPLICAS_MAX];

	*count = table_holders_at(input->table, input->shard, seed, *count, holders);
	return distance_matrix_measure(input->table->core, holders, *count, input->traffic);
}

/* False if routing cannot say yet who the holders would be. */
static bool look_ahead(struct plan_context *context, const struct plan_input *input,
                       bool next_epoch)
{
	struct table *table = input->table;
	size_t copies = (size_t)table_option(table, OPTION_COPIES);
	bool open = count_is_free(table) && (profile_operations(input->traffic) > 0 ||
	                                     input->room_for < table_replicas(table, input->shard));

	context->input = input;
	context->view = table_shard(table, input->shard)->view;
	context->layout = table_layout(table, input->shard, context->holders);
	context->next_epoch = next_epoch;
	context->seed = context->view.seed + next_epoch;
	context->most = open ? MAX(input->room_for, copies) : table_replicas(table, input->shard);
	context->matrix = measure_seed(input, context->seed, &context->most);
	context->least = open ? MIN(copies, context->most) : context->most;
	context->source = move_source_measure(table->core, context->holders, &context->layout,
	                                      context->matrix);
	context->spares = (struct buf){ 0 };
	matrix_choose_spares(context->matrix, copies, &context->spares);
	return context->layout.count > 0 && context->most > 0;
}

static void free_context(struct plan_context *context)
{
	free(context->matrix);
	free(context->source);
	buf_free(&context->spares);
}

/* Steps through the counts, in each mode that could help. Start from a zeroed candidate. */
static bool next_candidate(const struct plan_context *context, struct candidate *candidate)
{
	const struct plan_input *input = context->input;
	size_t copies = (size_t)table_option(input->table, OPTION_COPIES);
	size_t count = candidate->layout.count;
	bool silent = profile_operations(input->traffic) == 0;
	bool may_spread = silent ? context->view.spread : input->traffic->counts[DEMAND_ADD] > 0;
	struct view view = { .spares_each = (unsigned)copies - 1 };

	view.spread = may_spread && count > copies && !candidate->layout.spread;
	if (!view.spread && count >= context->most)
		return false;
	if (!view.spread)
		count = MIN(MAX(count + 1 + count / STEP_DIVISOR, context->least), context->most);
	view.spread |= silent && may_spread;
	view.spares = bytes_of(context->spares.data, (count - MIN(count, copies)) * (copies - 1));
	candidate->layout = layout_of(&view, copies, count);
	candidate->cost = cost_of_traffic(context->matrix, &candidate->layout);
	candidate->price = cost_of_move(context->source, &candidate->layout, input->sizes);
	return true;
}

static void adopt(struct plan *plan, const struct plan_context *context,
                  const struct candidate *chosen, enum cause cause)
{
	const struct plan_input *input = context->input;
	const struct layout *layout = &chosen->layout;
	struct view view = {
		.epoch = context->view.epoch + context->next_epoch,
		.seed = context->seed,
		.revision = context->next_epoch ? 0 : context->view.revision + 1,
		.replicas = plan_count_in_view(input->table, layout),
		.spread = layout->spread,
		.spares_each = layout->spread ? layout->spares_each : 0,
		.spares = layout->spread ? layout->spares : NO_BYTES,
		.basis = context->view.basis,
	};

	view.basis.cause = cause;
	if (profile_operations(input->traffic) > 0) {
		view.basis.rates = (struct rates){ input->traffic->reads, input->traffic->writes,
			                           input->span };
	}
	if (cause != CAUSE_ASKED)
		view.basis.capped = count_is_free(input->table) && layout->count >= input->room_for;
	plan->price = chosen->price;
	plan->count = layout->count;
	plan->cause = cause;
	table_draft_view(input->table, input->shard, view, &plan->view);
}

static double outlook(const struct candidate *candidate, double repeats)
{
	return (double)candidate->cost.all * repeats + (double)candidate->price;
}

/* For `repeats` times the traffic. Among those in the leeway reads count twice, as in STARR-DCS. */
static const struct candidate *choose(const struct choices *choices, double repeats)
{
	const struct candidate *best = choices->candidates, *end = best + choices->count;
	double least = INFINITY, best_score = INFINITY;

	for (const struct candidate *each = choices->candidates; each < end; each++)
		least = MIN(least, outlook(each, repeats));
	for (const struct candidate *each = choices->candidates; each < end; each++) {
		double score = outlook(each, repeats) + (double)each->cost.reads * repeats;

		if (100 * outlook(each, repeats) <= least * (100 + LEEWAY_PERCENT) &&
		    score < best_score) {
			best = each;
			best_score = score;
		}
	}
	return best;
}

struct plan plan_revision(const struct plan_input *input)
{
	struct candidate each = { 0 };
	struct plan_context context;
	struct plan plan = { 0 };
	struct choices choices = { 0 };

	plan.pending = !look_ahead(&context, input, false);
	if (!plan.pending && context.view.revision < REVISION_LAST) {
		bool out_of_room = context.layout.count > context.most;
		bool paid = out_of_room;

		plan.cost = plan.cost_now = cost_on_holders(input->table->core, context.holders,
		                                            &context.layout, input->traffic);
		while (next_candidate(&context, &each)) {
			uint64_t saving = plan.cost_now - MIN(each.cost.all, plan.cost_now);
			bool clear = saving > plan.cost_now * MARGIN_PERCENT / 100;

			plan.cost = MIN(plan.cost, each.cost.all);
			paid |= clear && saving > each.price;
			if (out_of_room || clear)
				choices.candidates[choices.count++] = each;
		}
		if (paid)
			adopt(&plan, &context, choose(&choices, HORIZON),
			      out_of_room ? CAUSE_ROOM : CAUSE_TRAFFIC);
	}
	free_context(&context);
	return plan;
}

bool plan_is_content(const struct plan *plan)
{
	return plan->cost_now - plan->cost <= plan->cost_now * MARGIN_PERCENT / 100;
}

struct plan plan_epoch(const struct plan_input *input)
{
	uint64_t repeats = input->operations / MAX(profile_operations(input->traffic), 1);
	struct candidate each = { 0 };
	struct plan_context context;
	struct plan plan = { 0 };
	struct choices choices = { 0 };

	plan.pending = !look_ahead(&context, input, true);
	if (!plan.pending) {
		while (next_candidate(&context, &each))
			choices.candidates[choices.count++] = each;

		const struct candidate *best = choose(&choices, (double)repeats);

		adopt(&plan, &context, best, input->cause);
		plan.cost = best->cost.all;
	}
	free_context(&context);
	return plan;
}

size_t plan_room_for(uint64_t room, uint64_t shard_bytes, size_t shards, size_t members)
{
	double fits = floor((double)room / (double)MAX(shard_bytes, 1));
	size_t count = 0;

	if (members == 0 || fits >= (double)shards)
		return REPLICAS_MAX;
	for (; count < MIN(members, REPLICAS_MAX); count++) {
		double chance = (double)(count + 1) / (double)members;
		double mean = (double)shards * chance;

		if (mean + ONE_IN_TEN * sqrt(mean * (1 - chance)) > fits)
			break;
	}
	return count;
}
