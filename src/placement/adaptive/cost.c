#include "placement/adaptive/cost.h"

#include "base/memory.h"

/* Keepers of a spread shard have different events, so each is listed as well as sent. */
#define SPREAD_SURCHARGE 2

struct distance_matrix {
	size_t count;
	struct address holders[REPLICAS_MAX];
	const struct profile *profile;
	struct distance_row rows[]; /* the holders, then the profile's clients in order of demand */
};

struct move_source {
	const struct layout *layout;
	const struct distance_matrix *matrix;
	struct distance_row rows[];
};

struct distance_matrix *distance_matrix_measure(struct core *core, const struct address *holders,
                                                size_t count, const struct profile *profile)
{
	size_t rows = count;

	for (size_t demand = 0; demand < DEMANDS; demand++)
		rows += profile->counts[demand];

	struct distance_matrix *matrix =
		mem_alloc(sizeof(*matrix) + rows * sizeof(struct distance_row));

	matrix->count = count;
	matrix->profile = profile;
	/* One holder at a time, because routing keeps the paths from only a few nodes. */
	for (size_t h = 0; h < count; h++) {
		struct distance_row *row = matrix->rows;

		matrix->holders[h] = holders[h];
		for (size_t i = 0; i < count; i++)
			row++->to[h] = capped_distance(core, holders[h], holders[i]);
		for (size_t demand = 0; demand < DEMANDS; demand++) {
			for (size_t i = 0; i < profile->counts[demand]; i++)
				row++->to[h] = capped_distance(core, holders[h],
				                               profile->loads[demand][i].client);
		}
	}
	return matrix;
}

static uint64_t mean_distance(const struct distance_row *from, holders_t set)
{
	uint64_t sum = 0, count = 0;

	for (; set; count++)
		sum += from->to[take_lowest(&set)];
	return sum / MAX(count, 1);
}

void matrix_choose_spares(const struct distance_matrix *matrix, size_t copies, struct buf *out)
{
	for (size_t holder = copies; holder < matrix->count; holder++) {
		holders_t earlier = first_holders(holder);

		for (size_t i = 1; i < copies; i++) {
			unsigned spare = nearest_of(&matrix->rows[holder], earlier);

			earlier &= ~((holders_t)1 << spare);
			buf_put_u8(out, (uint8_t)spare);
		}
	}
}

struct traffic_cost cost_of_traffic(const struct distance_matrix *matrix,
                                    const struct layout *layout)
{
	const struct distance_row *from = &matrix->rows[matrix->count];
	holders_t all = first_holders(layout->count), servers = layout_servers(layout, NULL);
	holders_t keepers[STRIPE_COUNT];
	size_t stripes = list_keepers(layout, keepers);
	struct traffic_cost cost = { 0 };
	unsigned stripe;

	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		for (size_t i = 0; i < matrix->profile->counts[demand]; i++, from++) {
			uint64_t length;

			if (demand == DEMAND_PUT)
				length = tree_length(matrix->rows, from, all);
			else if (demand == DEMAND_ADD)
				length = event_tree_length(matrix->rows, from, keepers, stripes,
				                           &stripe);
			else if (demand == DEMAND_GET || !layout->spread)
				length = from->to[nearest_of(from, all)];
			else if (demand == DEMAND_SERIES)
				length = tree_length(matrix->rows, from, servers);
			else
				length = mean_distance(from, servers);

			uint64_t each =
				matrix->profile->loads[demand][i].bytes * length / DISTANCE_HOP;

			cost.all += each;
			cost.reads += demand_is_write(demand) ? 0 : each;
		}
	}
	return cost;
}

uint64_t cost_on_holders(struct core *core, const struct address *holders,
                         const struct layout *layout, const struct profile *profile)
{
	struct distance_matrix *matrix =
		distance_matrix_measure(core, holders, layout->count, profile);
	uint64_t cost = cost_of_traffic(matrix, layout).all;

	free(matrix);
	return cost;
}

struct move_source *move_source_measure(struct core *core, const struct address *holders,
                                        const struct layout *layout,
                                        const struct distance_matrix *to)
{
	struct move_source *from =
		mem_alloc(sizeof(*from) + to->count * sizeof(struct distance_row));

	from->layout = layout;
	from->matrix = to;
	for (size_t old = 0; old < layout->count; old++) {
		for (size_t h = 0; h < to->count; h++)
			from->rows[h].to[old] = capped_distance(core, holders[old], to->holders[h]);
	}
	return from;
}

/* A holder that has a record already pays nothing. A secondary pulls it from the primaries. */
static uint64_t pull_length(const struct move_source *from, const struct layout *to,
                            unsigned holder, holders_t had, bool through_primary)
{
	const struct distance_row *old = &from->rows[holder], *row = &from->matrix->rows[holder];
	uint64_t direct = old->to[nearest_of(old, had)];

	if (direct == 0 || holder < to->copies || !through_primary)
		return direct;
	return row->to[nearest_of(row, first_holders(to->copies))];
}

static uint64_t cost_of_records(const struct move_source *from, const struct layout *to,
                                const struct shard_sizes *sizes)
{
	uint64_t cost = 0;

	for (unsigned h = 0; h < to->count; h++)
		cost += sizes->values *
		        pull_length(from, to, h, first_holders(from->layout->count), true);
	for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
		holders_t had = layout_keepers(from->layout, stripe);
		uint64_t bytes =
			sizes->events[stripe] * (from->layout->spread ? SPREAD_SURCHARGE : 1);

		for (holders_t rest = bytes ? layout_keepers(to, stripe) : 0; rest;)
			cost += bytes * pull_length(from, to, take_lowest(&rest), had, !to->spread);
	}
	return cost / DISTANCE_HOP;
}

/*
 * The primaries meet each holder that comes, goes or changes stripes; so do those that share a
 * stripe.
 */
static uint64_t cost_of_syncs(const struct move_source *from, const struct layout *to)
{
	const struct layout *before = from->layout;
	holders_t leaving = first_holders(before->count), changed = 0;
	stripes_t stripes[REPLICAS_MAX];
	uint64_t length = 0;

	for (unsigned h = 0; h < to->count; h++) {
		unsigned old = nearest_of(&from->rows[h], first_holders(before->count));
		bool stays = from->rows[h].to[old] == 0;

		stripes[h] = layout_stripes(to, h);
		if (stays)
			leaving &= ~((holders_t)1 << old);
		if (!stays || layout_stripes(before, old) != stripes[h])
			changed |= (holders_t)1 << h;
	}
	for (unsigned h = 0; h < to->count; h++) {
		for (unsigned other = 0; other < h; other++) {
			bool engaged =
				other < to->copies || (to->spread && stripes[h] & stripes[other]);

			if (engaged && (changed >> h | changed >> other) & 1)
				length += from->matrix->rows[h].to[other];
		}
		for (holders_t rest = leaving; rest;) {
			unsigned old = take_lowest(&rest);

			if (h < to->copies ||
			    (to->spread && stripes[h] & layout_stripes(before, old)))
				length += from->rows[h].to[old];
		}
	}
	return length * SYNCS_PER_PAIR * SYNC_BYTES / DISTANCE_HOP;
}

uint64_t cost_of_move(const struct move_source *from, const struct layout *to,
                      const struct shard_sizes *sizes)
{
	return cost_of_syncs(from, to) + cost_of_records(from, to, sizes);
}
