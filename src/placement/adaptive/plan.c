#include "placement/adaptive/plan.h"

#include <math.h>
#include <stdlib.h>

#include "placement/adaptive/cost.h"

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
struct prospect {
	const struct brief *brief;
	struct view view; /* a copy, whose bytes are borrowed */
	struct address holders[REPLICAS_MAX];
	struct layout layout;
	size_t least, most;
	bool next_epoch;
	uint64_t draw;
	struct ground *ground;
	struct departure *departure;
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

static struct ground *survey_draw(const struct brief *brief, uint64_t draw, size_t *count)
{
	struct address holders[REPLICAS_MAX];

	*count = table_holders_at(brief->table, brief->shard, draw, *count, holders);
	return ground_survey(brief->table->place, holders, *count, brief->traffic);
}

/* False if routing cannot say yet who the holders would be. */
static bool look_ahead(struct prospect *prospect, const struct brief *brief, bool next_epoch)
{
	struct table *table = brief->table;
	size_t copies = (size_t)table_option(table, OPTION_COPIES);
	bool open = count_is_free(table) && (tally_operations(brief->traffic) > 0 ||
	                                     brief->room_for < table_replicas(table, brief->shard));

	prospect->brief = brief;
	prospect->view = table_shard(table, brief->shard)->view;
	prospect->layout = table_layout(table, brief->shard, prospect->holders);
	prospect->next_epoch = next_epoch;
	prospect->draw = prospect->view.draw + next_epoch + brief->skipped;
	prospect->most = open ? MAX(brief->room_for, copies) : table_replicas(table, brief->shard);
	if (brief->count > 0)
		prospect->most = brief->count;
	prospect->ground = survey_draw(brief, prospect->draw, &prospect->most);
	prospect->least = open && brief->count == 0 ? MIN(copies, prospect->most) : prospect->most;
	prospect->departure = departure_survey(table->place, prospect->holders, &prospect->layout,
	                                       prospect->ground);
	prospect->spares = (struct buf){ 0 };
	ground_choose_spares(prospect->ground, copies, &prospect->spares);
	return prospect->layout.count > 0 && prospect->most > 0;
}

static void free_prospect(struct prospect *prospect)
{
	free(prospect->ground);
	free(prospect->departure);
	buf_free(&prospect->spares);
}

static uint64_t cost_now(const struct prospect *prospect)
{
	struct ground *ground = ground_survey(prospect->brief->table->place, prospect->holders,
	                                      prospect->layout.count, prospect->brief->traffic);
	uint64_t cost = cost_of_traffic(ground, &prospect->layout).all;

	free(ground);
	return cost;
}

/* Steps through the counts, in each mode that could help. Start from a zeroed candidate. */
static bool next_candidate(const struct prospect *prospect, struct candidate *candidate)
{
	const struct brief *brief = prospect->brief;
	size_t copies = (size_t)table_option(brief->table, OPTION_COPIES);
	size_t count = candidate->layout.count;
	bool silent = tally_operations(brief->traffic) == 0;
	bool may_spread = silent ? prospect->view.spread : brief->traffic->counts[DEMAND_ADD] > 0;
	struct view view = { .spares_each = (unsigned)copies - 1 };

	view.spread = may_spread && count > copies && !candidate->layout.spread;
	if (!view.spread && count >= prospect->most)
		return false;
	if (!view.spread)
		count = MIN(MAX(count + 1 + count / STEP_DIVISOR, prospect->least), prospect->most);
	view.spread |= silent && may_spread;
	view.spares = bytes_of(prospect->spares.data, (count - MIN(count, copies)) * (copies - 1));
	candidate->layout = layout_of(&view, copies, count);
	candidate->cost = cost_of_traffic(prospect->ground, &candidate->layout);
	candidate->price = cost_of_move(prospect->departure, &candidate->layout, brief->skipped,
	                                brief->census);
	return true;
}

static void adopt(struct plan *plan, const struct prospect *prospect,
                  const struct candidate *chosen, enum cause cause)
{
	const struct brief *brief = prospect->brief;
	const struct layout *layout = &chosen->layout;
	struct view view = {
		.epoch = prospect->view.epoch + prospect->next_epoch,
		.draw = prospect->draw,
		.skipped = brief->skipped,
		.revision = prospect->next_epoch ? 0 : prospect->view.revision + 1,
		.replicas = count_is_free(brief->table) && layout->count > layout->copies
		                    ? (unsigned)layout->count
		                    : 0,
		.previous_replicas = (unsigned)table_replicas(brief->table, brief->shard),
		.spread = layout->spread,
		.light = brief->light && prospect->next_epoch,
		.spares_each = layout->spread ? layout->spares_each : 0,
		.spares = layout->spread ? layout->spares : NO_BYTES,
		.basis = prospect->view.basis,
	};

	view.basis.cause = cause;
	if (tally_operations(brief->traffic) > 0) {
		view.basis.rates = (struct rates){ brief->traffic->reads, brief->traffic->writes,
			                           brief->span };
	}
	if (cause != CAUSE_ASKED)
		view.basis.capped = count_is_free(brief->table) && layout->count >= brief->room_for;
	plan->price = chosen->price;
	plan->count = layout->count;
	plan->cause = cause;
	view_write(&plan->view, &view);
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

struct plan plan_revision(const struct brief *brief)
{
	struct candidate each = { 0 };
	struct prospect prospect;
	struct plan plan = { 0 };
	struct choices choices = { 0 };

	plan.pending = !look_ahead(&prospect, brief, false);
	if (!plan.pending && prospect.view.revision < REVISION_LAST) {
		bool crowded = prospect.layout.count > prospect.most;
		bool paid = crowded;

		plan.cost = plan.cost_now = cost_now(&prospect);
		while (next_candidate(&prospect, &each)) {
			uint64_t saving = plan.cost_now - MIN(each.cost.all, plan.cost_now);
			bool clear = saving > plan.cost_now * MARGIN_PERCENT / 100;

			plan.cost = MIN(plan.cost, each.cost.all);
			paid |= clear && saving > each.price;
			if (crowded || clear)
				choices.candidates[choices.count++] = each;
		}
		if (paid)
			adopt(&plan, &prospect, choose(&choices, HORIZON),
			      crowded ? CAUSE_ROOM : CAUSE_TRAFFIC);
	}
	free_prospect(&prospect);
	return plan;
}

bool plan_is_content(const struct plan *plan)
{
	return plan->cost_now - plan->cost <= plan->cost_now * MARGIN_PERCENT / 100;
}

struct plan plan_epoch(const struct brief *brief)
{
	uint64_t repeats = brief->operations / MAX(tally_operations(brief->traffic), 1);
	struct candidate each = { 0 };
	struct prospect prospect;
	struct plan plan = { 0 };
	struct choices choices = { 0 };

	plan.pending = !look_ahead(&prospect, brief, true);
	if (!plan.pending) {
		while (next_candidate(&prospect, &each))
			choices.candidates[choices.count++] = each;

		const struct candidate *best = choose(&choices, (double)repeats);

		adopt(&plan, &prospect, best, brief->cause);
		plan.cost = best->cost.all;
	}
	free_prospect(&prospect);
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
