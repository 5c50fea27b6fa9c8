#include "placement/adaptive/choice.h"

#include "base/memory.h"
#include "placement/adaptive/cost.h"
#include "placement/adaptive/search.h"
#include "table/holders.h"

/* With more clients than this in a sample, all nodes may be clients. */
#define FEW_CLIENTS 32

/* Holders with their mode and spares. */
struct option {
	struct subset holders;
	struct buf spares;
	struct layout layout;
	unsigned risk;
	uint64_t cost, price;
};

/* That of the holders, and of the stripe that is worst off. */
static unsigned risk_of_layout(const struct candidates *pool, const struct subset *holders,
                               const struct layout *layout)
{
	unsigned whole = risk_of_keepers(pool, holders), worst = whole;

	for (unsigned stripe = 0; stripe < layout->count && layout->spread; stripe++) {
		struct subset keepers = { 0 };

		for (holders_t rest = layout_keepers(layout, stripe); rest;)
			keepers.each[keepers.count++] = holders->each[take_lowest(&rest)];
		worst = MAX(worst, risk_of_keepers(pool, &keepers));
	}
	return risk_of_holders(pool, holders) + worst - whole;
}

static void list_addresses(const struct candidates *pool, const struct subset *holders,
                           struct address *out)
{
	for (size_t i = 0; i < holders->count; i++)
		out[i] = pool->each[holders->each[i]].address;
}

static void work_out(struct option *option, struct search *search, const struct search_terms *terms,
                     const struct candidates *pool, const struct plan_input *input)
{
	struct address holders[REPLICAS_MAX], present[REPLICAS_MAX];
	struct layout layout = table_layout(input->table, input->shard, present);
	struct core *core = input->table->core;

	option->holders = search_holders(search, terms, &option->spares);
	option->layout = layout_of(&(struct view){ .spread = terms->spread,
	                                           .spares_each = (unsigned)pool->copies - 1,
	                                           .spares = buf_bytes(&option->spares) },
	                           pool->copies, option->holders.count);
	list_addresses(pool, &option->holders, holders);

	struct distance_matrix *matrix =
		distance_matrix_measure(core, holders, option->holders.count, input->traffic);
	struct move_source *source = move_source_measure(core, present, &layout, matrix);

	option->risk = risk_of_layout(pool, &option->holders, &option->layout);
	option->cost = cost_of_traffic(matrix, &option->layout).all;
	option->price = cost_of_move(source, &option->layout, input->sizes);
	free(source);
	free(matrix);
}

static uint8_t notes_on(const struct candidates *pool, const struct option *option)
{
	unsigned risk = risk_of_keepers(pool, &option->holders), traits = 0, notes = 0;

	for (size_t i = 0; i < pool->count; i++)
		traits |= pool->each[i].traits;
	for (size_t i = 0; i < option->holders.count; i++)
		notes |= pool->each[option->holders.each[i]].side & pool->sides ? CHOICE_SIDES : 0;
	if (risk < RISK_CUT && pool->copies > 1)
		notes = pool->mapped ? notes | CHOICE_UNCUT : CHOICE_UNMAPPED;
	if (traits & TRAIT_IN_RAM)
		notes |= risk % RISK_CUT > 0 ? CHOICE_NO_DISK : CHOICE_FOR_DISK;
	return (uint8_t)(notes | ((traits | pool->refused) & TRAIT_CROWDED ? CHOICE_FOR_ROOM : 0) |
	                 (pool->refused & TRAIT_LOADED ? CHOICE_FOR_LOAD : 0) |
	                 (pool->refused & TRAIT_RESTARTED ? CHOICE_FOR_UPTIME : 0));
}

/* If every holder stays, the epoch goes on. */
static void write_view(struct choice *choice, const struct option *option,
                       const struct plan_input *input)
{
	const struct view *present = &table_shard(input->table, input->shard)->view;
	const struct layout *layout = &option->layout;
	uint64_t saving = choice->cost_now - MIN(choice->cost, choice->cost_now);
	struct buf chosen = { 0 };
	size_t staying = 0;

	for (size_t i = 0; i < layout->count; i++) {
		address_write(&chosen, choice->pool.each[option->holders.each[i]].address);
		staying += option->holders.each[i] < choice->pool.present;
	}

	bool next_epoch = staying < choice->pool.present || present->revision == REVISION_LAST;
	struct view view = {
		.epoch = present->epoch + next_epoch,
		.seed = present->seed + next_epoch,
		.revision = next_epoch ? 0 : present->revision + 1,
		.replicas = plan_count_in_view(input->table, layout),
		.spread = layout->spread,
		.spares_each = layout->spread ? layout->spares_each : 0,
		.spares = layout->spread ? layout->spares : NO_BYTES,
		.basis = { .cause = choice->safer ? CAUSE_RISK : CAUSE_DEMAND,
		           .rates = { input->traffic->reads, input->traffic->writes, input->span },
		           .notes = notes_on(&choice->pool, option),
		           .saving = (uint8_t)(100 * saving / MAX(choice->cost_now, 1)) },
		.chosen = buf_bytes(&chosen),
	};

	table_draft_view(input->table, input->shard, view, &choice->view);
	buf_free(&chosen);
}

/* Each client is told of a new view, and then sends it to a holder. */
static uint64_t cost_of_telling(const struct choice *choice, const struct plan_input *input,
                                uint64_t horizon)
{
	const struct profile *traffic = input->traffic;
	uint64_t bytes = 1, clients = 0;

	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		clients = MAX(clients, traffic->counts[demand]);
		for (size_t i = 0; i < traffic->counts[demand]; i++)
			bytes += traffic->loads[demand][i].bytes;
	}
	if (clients > FEW_CLIENTS)
		clients = MIN(input->table->core->members, horizon * profile_operations(traffic));
	return clients * 2 * choice->view.size * (choice->cost * DISTANCE_HOP / bytes) /
	       DISTANCE_HOP;
}

static bool is_better(const struct option *a, const struct option *b, uint64_t horizon)
{
	if (a->risk != b->risk)
		return a->risk < b->risk;
	return a->cost + a->price / horizon < b->cost + b->price / horizon;
}

static void choose(struct choice *choice, const struct plan_input *input, unsigned risk_now,
                   uint64_t horizon)
{
	const struct candidates *pool = &choice->pool;
	bool pinned = table_option(input->table, OPTION_REPLICAS) > 0;
	size_t least = pinned ? table_replicas(input->table, input->shard) : pool->copies;
	struct search_terms terms = { least, pinned ? least : REPLICAS_MAX, false,
		                      MAX(horizon, 1) };
	struct search *search = search_measure(pool, input);
	struct option options[2] = { 0 }, *best = options;

	work_out(&options[0], search, &terms, pool, input);
	terms.spread = input->traffic->counts[DEMAND_ADD] > 0 ||
	               table_shard(input->table, input->shard)->view.spread;
	if (terms.spread) {
		work_out(&options[1], search, &terms, pool, input);
		best += is_better(&options[1], &options[0], terms.horizon);
	}
	choice->safer = best->risk < risk_now;
	if (choice->safer ||
	    (horizon > 0 && best->risk == risk_now && best->cost < choice->cost_now)) {
		choice->holders = best->holders;
		choice->cost = best->cost;
		write_view(choice, best, input);
		choice->price = best->price + cost_of_telling(choice, input, horizon);
	}
	buf_free(&options[0].spares);
	buf_free(&options[1].spares);
	free(search);
}

struct choice *choice_make(const struct plan_input *input, const struct inquiry *inquiry,
                           uint64_t horizon)
{
	struct address holders[REPLICAS_MAX];
	struct layout layout = table_layout(input->table, input->shard, holders);
	struct subset present = { 0 };

	if (layout.count == 0)
		return NULL;

	struct choice *choice = mem_alloc(sizeof(*choice));

	candidates_find(&choice->pool, input, inquiry, holders, layout.count);
	for (; present.count < layout.count; present.count++)
		present.each[present.count] = (uint8_t)present.count;
	choice->cost = choice->cost_now =
		cost_on_holders(input->table->core, holders, &layout, input->traffic);

	unsigned risk = risk_of_layout(&choice->pool, &present, &layout);

	if (horizon > 0 || risk > 0)
		choose(choice, input, risk, horizon);
	return choice;
}

void choice_free(struct choice *choice)
{
	if (choice)
		buf_free(&choice->view);
	free(choice);
}

uint64_t choice_cost_again(const struct plan_input *input, struct bytes encoded)
{
	struct address holders[REPLICAS_MAX];
	struct view view;
	size_t count = 0;

	if (!view_decode(&view, encoded))
		return UINT64_MAX;
	for (struct cursor in = cursor_of(view.chosen); cursor_more(&in);)
		holders[count++] = address_read(&in);

	struct layout layout =
		layout_of(&view, (size_t)table_option(input->table, OPTION_COPIES), count);
	uint64_t cost = cost_on_holders(input->table->core, holders, &layout, input->traffic);

	buf_free(&view.encoded);
	return cost;
}
