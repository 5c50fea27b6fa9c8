#include "placement/range/barrier.h"

#include "base/backoff.h"
#include "base/memory.h"
#include "placement/range/range.h"
#include "placement/range/split.h"

#define PAUSE_FIRST (250 * MILLISECOND)
#define PAUSE_LIMIT (4 * SECOND)

_Static_assert(COPIES_MAX <= PARTS_MAX, "a zone's holders are asked together");

struct rollcall {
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
	struct rollcall *rollcall = (struct rollcall *)operation;

	rollcall->done(rollcall->arg, outcome, reason);
	destroy(rollcall);
}

static operation_step ask_more;

static void take_split(void *arg, const struct part *parts, size_t count,
                       __attribute__((unused)) struct findings *findings)
{
	struct rollcall *rollcall = arg;

	for (size_t i = 0; i < count; i++)
		rollcall->settled[parts[i].zone] = true;
	for (size_t i = 0; i < count; i++)
		rollcall->settled[parts[i].zone] &= parts[i].state == PART_DONE;
	operation_schedule(&rollcall->operation, ask_more, 0);
}

static void end_pass(struct rollcall *rollcall)
{
	struct operation *operation = &rollcall->operation;

	if (!memchr(rollcall->settled, false, table_shard_count(operation->table))) {
		finish(operation, OUTCOME_OK, NULL);
	} else if (place_now(operation->place) >= rollcall->deadline) {
		finish(operation, OUTCOME_UNAVAILABLE, REASON_STILL_MOVING);
	} else {
		rollcall->next_zone = 0;
		rollcall->teach = false;
		operation_schedule(operation, ask_more, rollcall->pause);
		rollcall->pause = backoff_next(rollcall->pause, PAUSE_FIRST, PAUSE_LIMIT);
	}
}

static void ask_more(struct operation *operation)
{
	struct rollcall *rollcall = (struct rollcall *)operation;
	struct table *table = operation->table;
	const struct zone_map *map = &zoning_of(table)->map;
	struct part parts[PARTS_MAX];
	size_t count = 0;

	while (rollcall->next_zone < map->count &&
	       count + table_option(table, OPTION_COPIES) <= PARTS_MAX) {
		struct address holders[REPLICAS_MAX];
		unsigned zone = rollcall->next_zone++;
		size_t asked =
			rollcall->settled[zone] ? 0 : table_layout(table, zone, holders).count;

		for (size_t i = 0; i < asked; i++)
			parts[count++] = (struct part){ .rest = zone_range(map, zone),
				                        .holder = holders[i],
				                        .zone = zone };
	}
	if (count > 0)
		split_start(table, &(struct question){ .aim = AIM_ROLL_CALL }, parts, count,
		            rollcall->teach, take_split, rollcall);
	else
		end_pass(rollcall);
}

static void begin(struct operation *operation)
{
	struct rollcall *rollcall = (struct rollcall *)operation;

	memset(rollcall->settled, false, sizeof(rollcall->settled));
	rollcall->next_zone = 0;
	rollcall->pause = PAUSE_FIRST;
	ask_more(operation);
}

void rollcall_start(struct table *table, bool teach, usec_t deadline, outcome_done *done, void *arg)
{
	static const struct operation_kind calling = { zoning_refuse, begin, finish, destroy,
		                                       true };
	struct rollcall *rollcall = mem_alloc(sizeof(*rollcall));

	*rollcall =
		(struct rollcall){ .teach = teach, .deadline = deadline, .done = done, .arg = arg };
	operation_start(&rollcall->operation, &calling, table->place, table->name, NEVER);
}
