/*
 * Waiting until every holder of every zone has its rows, and no others. Asking them is also what
 * spreads a new zone map down the tree (DIM, section 3.1), and so sets the mover going.
 */
#include "base/backoff.h"
#include "base/memory.h"
#include "placement/range/range.h"
#include "placement/range/rebalance.h"
#include "placement/range/split.h"

#define PAUSE_FIRST (250 * MILLISECOND)
#define PAUSE_LIMIT (4 * SECOND)

_Static_assert(COPIES_MAX <= PARTS_MAX, "a zone's holders are asked together");

struct barrier {
	struct operation operation;
	bool teach;
	usec_t deadline, pause;
	outcome_done *done;
	void *arg;

	bool settled[ZONES_MAX];
	unsigned next_zone; /* in this pass over those that are not */
};

static void destroy(void *arg)
{
	operation_end(arg);
	free(arg);
}

static void finish(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct barrier *barrier = (struct barrier *)operation;

	barrier->done(barrier->arg, outcome, reason);
	destroy(barrier);
}

static operation_step ask_more;

static void take_split(void *arg, const struct part *parts, size_t count,
                       UNUSED struct aggregate *aggregate)
{
	struct barrier *barrier = arg;

	for (size_t i = 0; i < count; i++)
		barrier->settled[parts[i].zone] = true;
	for (size_t i = 0; i < count; i++)
		barrier->settled[parts[i].zone] &= parts[i].state == PART_DONE;
	operation_schedule(&barrier->operation, ask_more, 0);
}

static void end_pass(struct barrier *barrier)
{
	struct operation *operation = &barrier->operation;

	if (!memchr(barrier->settled, false, table_shard_count(operation->table))) {
		finish(operation, OUTCOME_OK, NULL);
	} else if (core_now(operation->core) >= barrier->deadline) {
		finish(operation, OUTCOME_UNAVAILABLE, REASON_STILL_MOVING);
	} else {
		barrier->next_zone = 0;
		barrier->teach = false;
		operation_schedule(operation, ask_more, barrier->pause);
		barrier->pause = backoff_next(barrier->pause, PAUSE_FIRST, PAUSE_LIMIT);
	}
}

static void ask_more(struct operation *operation)
{
	struct barrier *barrier = (struct barrier *)operation;
	struct table *table = operation->table;
	const struct zone_map *map = &range_table_of(table)->map;
	struct part parts[PARTS_MAX];
	size_t count = 0;

	while (barrier->next_zone < map->count &&
	       count + table_option(table, OPTION_COPIES) <= PARTS_MAX) {
		struct address holders[REPLICAS_MAX];
		unsigned zone = barrier->next_zone++;
		size_t asked =
			barrier->settled[zone] ? 0 : table_layout(table, zone, holders).count;

		for (size_t i = 0; i < asked; i++)
			parts[count++] = (struct part){ .rest = zone_range(map, zone),
				                        .holder = holders[i],
				                        .zone = zone };
	}
	if (count > 0)
		split_start(table, &(struct row_query){ .want = WANT_BARRIER }, parts, count,
		            barrier->teach, take_split, barrier);
	else
		end_pass(barrier);
}

static void begin(struct operation *operation)
{
	struct barrier *barrier = (struct barrier *)operation;

	memset(barrier->settled, false, sizeof(barrier->settled));
	barrier->next_zone = 0;
	barrier->pause = PAUSE_FIRST;
	ask_more(operation);
}

void barrier_start(struct table *table, bool teach, usec_t deadline, outcome_done *done, void *arg)
{
	static const struct operation_kind calling = { range_table_refuse, begin, finish, destroy,
		                                       true };
	struct barrier *barrier = mem_alloc(sizeof(*barrier));

	*barrier =
		(struct barrier){ .teach = teach, .deadline = deadline, .done = done, .arg = arg };
	operation_start(&barrier->operation, &calling, table->core, table->name, NEVER);
}
