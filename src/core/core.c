#include "core/core.h"

#include "base/memory.h"

/* A smaller jump of the version clock is drift, which the next beacon will pass on. */
#define CLOCK_NEWS SECOND

struct allocation {
	SLIST_ENTRY(allocation) entry;
	max_align_t memory[];
};

void place_init(struct place *place, bool expect_peers)
{
	place->gained_at = place_now(place) - (expect_peers ? 0 : SETTLE_TIME);
	place->drained_at = place_now(place) - SETTLE_TIME;
	TAILQ_INIT(&place->tasks);
}

void *place_alloc(struct place *place, size_t size)
{
	struct allocation *allocation = mem_alloc(sizeof(*allocation) + size);

	SLIST_INSERT_HEAD(&place->allocations, allocation, entry);
	return allocation->memory;
}

void place_abandon_tasks(struct place *place)
{
	struct task *task;

	while ((task = TAILQ_FIRST(&place->tasks)))
		task->abandon(task->arg);
}

void place_free(struct place *place)
{
	struct allocation *allocation;

	while ((allocation = SLIST_FIRST(&place->allocations))) {
		SLIST_REMOVE_HEAD(&place->allocations, entry);
		free(allocation);
	}
}

void place_route_changed(struct place *place, unsigned changes)
{
	if (changes & ROUTE_GAINED)
		place->gained_at = place_now(place);
	if (changes & ROUTE_DRAINED)
		place->drained_at = place_now(place);
	if (changes & ROUTE_LOST)
		place->orphans_until = place_now(place) + SETTLE_TIME;
}

void place_take_time(struct place *place, uint64_t peer, struct peer_time time)
{
	if (store_take_time(place->store, peer, time) > CLOCK_NEWS)
		route_announce(place->route);
}

void task_begin(struct place *place, struct task *task, void (*abandon)(void *arg), void *arg)
{
	*task = (struct task){ .abandon = abandon, .arg = arg };
	TAILQ_INSERT_HEAD(&place->tasks, task, entry);
}

void task_end(struct place *place, struct task *task)
{
	TAILQ_REMOVE(&place->tasks, task, entry);
}
