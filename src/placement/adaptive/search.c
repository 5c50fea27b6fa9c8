#include "placement/adaptive/search.h"

#include "base/memory.h"
#include "placement/adaptive/cost.h"

#define CLIENTS_MAX 256
#define PASSES_MAX  4

/* A write names each holder, and brings its answer back, for about half of the way to it. */
#define BYTES_PER_HOLDER 10

/* The holders that a gather asks span about this much of the tree that joins all. */
#define GATHER_PERCENT 70

struct distances {
	uint16_t to_candidate[CANDIDATES_MAX], to_client[CLIENTS_MAX];
};

struct search {
	const struct candidates *pool;
	const struct plan_input *input;
	struct search_terms terms;
	size_t clients;
	uint64_t client_bytes[CLIENTS_MAX], totals[DEMANDS];
	int64_t fees[CANDIDATES_MAX]; /* of having it among the holders; may be below 0 */
	struct distances rows[];
};

struct score {
	unsigned risk;
	int64_t cost;
};

/* A minimum spanning tree. Each node comes after its parent. */
struct spanning_tree {
	struct subset nodes;
	uint8_t parent[REPLICAS_MAX];
	uint16_t edge[REPLICAS_MAX];
	uint64_t length;
};

struct search *search_measure(const struct candidates *pool, const struct plan_input *input)
{
	struct search *search = mem_alloc(sizeof(*search) + pool->count * sizeof(struct distances));
	struct core *core = input->table->core;
	struct profile all = { 0 };

	search->pool = pool;
	search->input = input;
	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		for (size_t i = 0; i < input->traffic->counts[demand]; i++) {
			search->totals[demand] += input->traffic->loads[demand][i].bytes;
			profile_add(&all, 0, input->traffic->loads[demand][i], CLIENTS_MAX,
			            core->rng);
		}
	}
	search->clients = all.counts[0];
	/* One candidate at a time, because routing keeps the paths from only a few nodes. */
	for (size_t c = 0; c < pool->count; c++) {
		struct address from = pool->each[c].address;

		for (size_t i = 0; i < c; i++)
			search->rows[c].to_candidate[i] = search->rows[i].to_candidate[c] =
				capped_distance(core, from, pool->each[i].address);
		for (size_t i = 0; i < search->clients; i++) {
			search->rows[c].to_client[i] =
				capped_distance(core, from, all.loads[0][i].client);
			search->client_bytes[i] = all.loads[0][i].bytes;
		}
	}
	profile_free(&all);
	return search;
}

static uint64_t cost_of_naming(const struct search *search, size_t candidate)
{
	uint64_t length = 0, bytes = 1;

	for (size_t i = 0; i < search->clients; i++) {
		length += search->client_bytes[i] * search->rows[candidate].to_client[i];
		bytes += search->client_bytes[i];
	}
	return search->input->traffic->writes * BYTES_PER_HOLDER * (length / bytes);
}

/* A rough cost_of_move(), holder by holder. The events of a spread shard move only if they must. */
static void set_fees(struct search *search)
{
	const struct candidates *pool = search->pool;
	const struct shard_sizes *sizes = search->input->sizes;
	uint64_t syncs = pool->copies * SYNCS_PER_PAIR * SYNC_BYTES;
	uint64_t events = shard_sizes_total(sizes) - sizes->values;
	bool spread = search->terms.spread;

	for (size_t c = 0; c < pool->count; c++) {
		uint64_t nearest = DISTANCE_FAR, bytes = syncs;

		for (size_t i = 0; i < pool->present; i++) {
			if (i != c)
				nearest = MIN(nearest, search->rows[c].to_candidate[i]);
		}
		if (c >= pool->present)
			bytes += sizes->values + (spread ? 0 : events);
		else if (spread)
			bytes += events * pool->copies / pool->present;

		int64_t fee = (int64_t)(bytes * nearest / search->terms.horizon);

		search->fees[c] = (c < pool->present ? -fee : fee) +
		                  (int64_t)(spread ? 0 : cost_of_naming(search, c));
	}
}

/* The bytes that cross each link of the tree. An add of a spread shard crosses only a few. */
static uint64_t tree_bytes(const struct search *search, size_t holders)
{
	const uint64_t *totals = search->totals;
	uint64_t bytes = totals[DEMAND_PUT];
	size_t copies = search->pool->copies;

	if (!search->terms.spread || holders <= MAX(copies, 1))
		bytes += totals[DEMAND_ADD];
	else
		bytes += totals[DEMAND_ADD] * (copies - 1) / (holders - 1) +
		         (totals[DEMAND_SERIES] + totals[DEMAND_BULK] / 2) * GATHER_PERCENT / 100;
	return bytes;
}

/* Prim's algorithm. Those not yet in the tree follow it, each with its nearest that is. */
static void span(const struct search *search, struct spanning_tree *tree)
{
	uint8_t *nodes = tree->nodes.each;

	for (size_t i = 1; i < tree->nodes.count; i++)
		tree->edge[i] = UINT16_MAX;
	for (size_t next = 1; next < tree->nodes.count; next++) {
		const uint16_t *from_last = search->rows[nodes[next - 1]].to_candidate;
		size_t nearest = next;

		for (size_t i = next; i < tree->nodes.count; i++) {
			if (from_last[nodes[i]] < tree->edge[i]) {
				tree->edge[i] = from_last[nodes[i]];
				tree->parent[i] = (uint8_t)(next - 1);
			}
			if (tree->edge[i] < tree->edge[nearest])
				nearest = i;
		}

		uint8_t node = nodes[nearest], parent = tree->parent[nearest];
		uint16_t edge = tree->edge[nearest];

		nodes[nearest] = nodes[next];
		tree->parent[nearest] = tree->parent[next];
		tree->edge[nearest] = tree->edge[next];
		nodes[next] = node;
		tree->parent[next] = parent;
		tree->edge[next] = edge;
		tree->length += edge;
	}
}

/* As Chin and Houck: it joins the node to all, and drops the longest edge of each cycle. */
static uint64_t length_with(const struct spanning_tree *tree, const struct distances *node)
{
	uint16_t longest[REPLICAS_MAX]; /* on the way from each to the node */
	uint64_t length = tree->length;

	for (size_t i = 0; i < tree->nodes.count; i++)
		length += longest[i] = node->to_candidate[tree->nodes.each[i]];
	for (size_t i = tree->nodes.count; i-- > 1;) {
		uint16_t by_child = MAX(longest[i], tree->edge[i]),
			 *own = &longest[tree->parent[i]];

		length -= MAX(by_child, *own);
		*own = MIN(by_child, *own);
	}
	return length;
}

static bool is_better(struct score a, struct score b)
{
	return a.risk != b.risk ? a.risk < b.risk : a.cost < b.cost;
}

/* Adds the best candidate, unless the set may stay as it is and is better so. */
static struct score extend(const struct search *search, struct subset *set)
{
	const struct candidates *pool = search->pool;
	struct spanning_tree tree = { .nodes = *set };
	struct subset trial = *set;
	uint16_t nearest[CLIENTS_MAX];
	uint64_t reach = 0;
	int64_t fees = 0;

	span(search, &tree);
	for (size_t client = 0; client < search->clients; client++) {
		nearest[client] = DISTANCE_FAR;
		for (size_t i = 0; i < set->count; i++)
			nearest[client] =
				MIN(nearest[client], search->rows[set->each[i]].to_client[client]);
		reach += nearest[client] * search->client_bytes[client];
	}
	for (size_t i = 0; i < set->count; i++)
		fees += search->fees[set->each[i]];

	struct score best = {
		set->count < search->terms.least ? UINT16_MAX : risk_of_holders(pool, set),
		fees + (int64_t)(reach + tree.length * tree_bytes(search, set->count)),
	};
	uint64_t bytes = tree_bytes(search, ++trial.count);

	for (size_t c = 0; c < pool->count && trial.count <= search->terms.most; c++) {
		const struct distances *row = &search->rows[c];

		if (memchr(trial.each, (int)c, trial.count - 1))
			continue;
		trial.each[trial.count - 1] = (uint8_t)c;

		uint64_t cost = reach + length_with(&tree, row) * bytes;

		for (size_t i = 0; i < search->clients; i++) {
			if (row->to_client[i] < nearest[i])
				cost -= (uint64_t)(nearest[i] - row->to_client[i]) *
				        search->client_bytes[i];
		}

		struct score score = { risk_of_holders(pool, &trial),
			               fees + search->fees[c] + (int64_t)cost };

		if (is_better(score, best)) {
			best = score;
			*set = trial;
		}
	}
	return best;
}

static uint8_t take_out(struct subset *set, size_t at)
{
	uint8_t taken = set->each[at];

	memmove(set->each + at, set->each + at + 1, --set->count - at);
	return taken;
}

/* Each pass adds what helps, and then drops or replaces each holder in turn. */
static struct subset find_set(const struct search *search)
{
	struct score score = { UINT16_MAX, 0 }, before;
	struct subset set = { 0 };
	unsigned passes = 0;
	size_t count;

	do {
		before = score;
		do {
			count = set.count;
			extend(search, &set);
		} while (set.count > count);
		while (count-- > 0) {
			take_out(&set, 0);
			score = extend(search, &set);
		}
	} while (is_better(score, before) && ++passes < PASSES_MAX);
	return set;
}

/* Moves one over: the safest to add if that matters yet, and of those the lowest in rank. */
static void move_best(const struct candidates *pool, struct subset *from, struct subset *to,
                      const uint16_t *rank)
{
	struct score best = { UINT16_MAX, 0 };
	size_t at = 0, place = to->count++;

	for (size_t i = 0; i < from->count; i++) {
		to->each[place] = from->each[i];

		struct score score = { place < pool->copies ? risk_of_keepers(pool, to) : 0,
			               rank[from->each[i]] };

		if (is_better(score, best)) {
			best = score;
			at = i;
		}
	}
	to->each[place] = take_out(from, at);
}

/* Present holders keep their order, and with it their stripes. The rest go from the middle out. */
static struct subset arrange(const struct search *search, struct subset set)
{
	struct subset order = { 0 };
	uint16_t rank[CANDIDATES_MAX];

	for (size_t i = 0; i < set.count; i++) {
		size_t c = set.each[i], sum = 0;

		for (size_t other = 0; other < set.count; other++)
			sum += search->rows[c].to_candidate[set.each[other]];
		rank[c] = (uint16_t)(c < search->pool->present ? c : REPLICAS_MAX + sum / 2);
	}
	while (set.count > 0)
		move_best(search->pool, &set, &order, rank);
	return order;
}

static void choose_spares(const struct search *search, const struct subset *order, struct buf *out)
{
	for (size_t holder = search->pool->copies; holder < order->count; holder++) {
		struct subset earlier = *order, keepers = { 1, { order->each[holder] } };

		earlier.count = holder;
		while (keepers.count < search->pool->copies) {
			size_t number = 0;

			move_best(search->pool, &earlier, &keepers,
			          search->rows[order->each[holder]].to_candidate);
			while (order->each[number] != keepers.each[keepers.count - 1])
				number++;
			buf_put_u8(out, (uint8_t)number);
		}
	}
}

struct subset search_holders(struct search *search, const struct search_terms *terms,
                             struct buf *spares)
{
	search->terms = *terms;
	set_fees(search);

	struct subset order = arrange(search, find_set(search));

	if (terms->spread)
		choose_spares(search, &order, spares);
	return order;
}
