#include "placement/adaptive/cost.h"

#include "base/memory.h"

/* A greeting and its answer, on each hop; and how many of those two replicas need. */
#define GREETING_BYTES     (EXCHANGE_OVERHEAD + 200)
#define GREETINGS_PER_PAIR 3

/* Keepers of a spread shard have different events, so each is listed as well as sent. */
#define SPREAD_SURCHARGE 2

struct ground {
	size_t count;
	struct address holders[REPLICAS_MAX];
	const struct tally *tally;
	struct reach rows[]; /* the holders, then the tally's clients in order of demand */
};

struct departure {
	const struct layout *layout;
	const struct ground *ground;
	struct reach rows[];
};

struct ground *ground_survey(struct place *place, const struct address *holders, size_t count,
                             const struct tally *tally)
{
	size_t rows = count;

	for (size_t demand = 0; demand < DEMANDS; demand++)
		rows += tally->counts[demand];

	struct ground *ground = mem_alloc(sizeof(*ground) + rows * sizeof(struct reach));

	ground->count = count;
	ground->tally = tally;
	/* One holder at a time, because routing keeps the paths from only a few nodes. */
	for (size_t h = 0; h < count; h++) {
		struct reach *row = ground->rows;

		ground->holders[h] = holders[h];
		for (size_t i = 0; i < count; i++)
			row++->to[h] = capped_distance(place, holders[h], holders[i]);
		for (size_t demand = 0; demand < DEMANDS; demand++) {
			for (size_t i = 0; i < tally->counts[demand]; i++)
				row++->to[h] = capped_distance(place, holders[h],
				                               tally->loads[demand][i].client);
		}
	}
	return ground;
}

static uint64_t mean_distance(const struct reach *from, holders_t set)
{
	uint64_t sum = 0, count = 0;

	for (; set; count++)
		sum += from->to[take_lowest(&set)];
	return sum / MAX(count, 1);
}

void ground_choose_spares(const struct ground *ground, size_t copies, struct buf *out)
{
	for (size_t holder = copies; holder < ground->count; holder++) {
		holders_t earlier = first_holders(holder);

		for (size_t i = 1; i < copies; i++) {
			unsigned spare = nearest_of(&ground->rows[holder], earlier);

			earlier &= ~((holders_t)1 << spare);
			buf_put_u8(out, (uint8_t)spare);
		}
	}
}

struct traffic_cost cost_of_traffic(const struct ground *ground, const struct layout *layout)
{
	const struct reach *from = &ground->rows[ground->count];
	holders_t all = first_holders(layout->count), servers = layout_servers(layout, NULL);
	holders_t keepers[HOME_COUNT];
	size_t homes = list_keepers(layout, keepers);
	struct traffic_cost cost = { 0 };
	unsigned home;

	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		for (size_t i = 0; i < ground->tally->counts[demand]; i++, from++) {
			uint64_t length;

			if (demand == DEMAND_PUT)
				length = tree_length(ground->rows, from, all);
			else if (demand == DEMAND_ADD)
				length = event_tree_length(ground->rows, from, keepers, homes,
				                           &home);
			else if (demand == DEMAND_GET || !layout->spread)
				length = from->to[nearest_of(from, all)];
			else if (demand == DEMAND_SERIES)
				length = tree_length(ground->rows, from, servers);
			else
				length = mean_distance(from, servers);

			uint64_t each =
				ground->tally->loads[demand][i].bytes * length / DISTANCE_HOP;

			cost.all += each;
			cost.reads += demand == DEMAND_PUT || demand == DEMAND_ADD ? 0 : each;
		}
	}
	return cost;
}

struct departure *departure_survey(struct place *place, const struct address *holders,
                                   const struct layout *layout, const struct ground *to)
{
	struct departure *from = mem_alloc(sizeof(*from) + to->count * sizeof(struct reach));

	from->layout = layout;
	from->ground = to;
	for (size_t old = 0; old < layout->count; old++) {
		for (size_t h = 0; h < to->count; h++)
			from->rows[h].to[old] =
				capped_distance(place, holders[old], to->holders[h]);
	}
	return from;
}

/* A holder that has a record already pays nothing. An outer one pulls it from the core. */
static uint64_t pull_length(const struct departure *from, const struct layout *to, unsigned holder,
                            holders_t had, bool through_core)
{
	const struct reach *old = &from->rows[holder], *fellows = &from->ground->rows[holder];
	uint64_t direct = old->to[nearest_of(old, had)];

	if (direct == 0 || holder < to->copies || !through_core)
		return direct;
	return fellows->to[nearest_of(fellows, first_holders(to->copies))];
}

static uint64_t cost_of_records(const struct departure *from, const struct layout *to,
                                const struct census *census)
{
	uint64_t cost = 0;

	for (unsigned h = 0; h < to->count; h++)
		cost += census->values *
		        pull_length(from, to, h, first_holders(from->layout->count), true);
	for (unsigned home = 0; home < HOME_COUNT; home++) {
		holders_t had = layout_keepers(from->layout, home);
		uint64_t bytes =
			census->events[home] * (from->layout->spread ? SPREAD_SURCHARGE : 1);

		for (holders_t rest = bytes ? layout_keepers(to, home) : 0; rest;)
			cost += bytes * pull_length(from, to, take_lowest(&rest), had, !to->spread);
	}
	return cost / DISTANCE_HOP;
}

/* The core meets each holder that comes, goes or changes homes; so do those that share a home. */
static uint64_t cost_of_greetings(const struct departure *from, const struct layout *to)
{
	const struct layout *before = from->layout;
	holders_t leaving = first_holders(before->count), stirred = 0;
	homes_t homes[REPLICAS_MAX];
	uint64_t length = 0;

	for (unsigned h = 0; h < to->count; h++) {
		unsigned old = nearest_of(&from->rows[h], first_holders(before->count));
		bool stays = from->rows[h].to[old] == 0;

		homes[h] = layout_homes(to, h);
		if (stays)
			leaving &= ~((holders_t)1 << old);
		if (!stays || layout_homes(before, old) != homes[h])
			stirred |= (holders_t)1 << h;
	}
	for (unsigned h = 0; h < to->count; h++) {
		for (unsigned other = 0; other < h; other++) {
			bool engaged =
				other < to->copies || (to->spread && homes[h] & homes[other]);

			if (engaged && (stirred >> h | stirred >> other) & 1)
				length += from->ground->rows[h].to[other];
		}
		for (holders_t rest = leaving; rest;) {
			unsigned old = take_lowest(&rest);

			if (h < to->copies || (to->spread && homes[h] & layout_homes(before, old)))
				length += from->rows[h].to[old];
		}
	}
	return length * GREETINGS_PER_PAIR * GREETING_BYTES / DISTANCE_HOP;
}

/* The core greets that of each skipped draw once, and takes it to be as far away as the last. */
static uint64_t cost_of_skipping(const struct departure *from, const struct layout *to)
{
	uint64_t length = 0;

	for (unsigned h = 0; h < to->copies; h++)
		length += to->copies *
		          mean_distance(&from->rows[h], first_holders(from->layout->count));
	return length * GREETING_BYTES / DISTANCE_HOP;
}

uint64_t cost_of_move(const struct departure *from, const struct layout *to, unsigned skipped,
                      const struct census *census)
{
	uint64_t greetings = cost_of_greetings(from, to);

	if (greetings > 0)
		greetings += skipped * cost_of_skipping(from, to);
	return greetings + cost_of_records(from, to, census);
}
