#include "core/core.h"

#include "base/memory.h"
#include "store/scan.h"

/* A smaller jump of the version clock is drift, which the next beacon will pass on. */
#define CLOCK_NEWS SECOND

struct allocation {
	SLIST_ENTRY(allocation) entry;
	max_align_t memory[];
};

void core_init(struct core *core, bool expect_peers)
{
	core->gained_at = core_now(core) - (expect_peers ? 0 : SETTLE_TIME);
	core->drained_at = core_now(core) - SETTLE_TIME;
	core->members = core->absence.members = 1;
	core->absence.is_newcomer = !store_has_had_peers(core->store);
	TAILQ_INIT(&core->tasks);
}

void *core_alloc(struct core *core, size_t size)
{
	struct allocation *allocation = mem_alloc(sizeof(*allocation) + size);

	SLIST_INSERT_HEAD(&core->allocations, allocation, entry);
	return allocation->memory;
}

void core_abandon_tasks(struct core *core)
{
	struct task *task;

	while ((task = TAILQ_FIRST(&core->tasks)))
		task->abandon(task->arg);
}

void core_free(struct core *core)
{
	struct allocation *allocation;

	while ((allocation = SLIST_FIRST(&core->allocations))) {
		SLIST_REMOVE_HEAD(&core->allocations, entry);
		free(allocation);
	}
}

/* Nodes that were counted twice would be absent once the count is right again. */
static size_t credible_members(const struct core *core, const struct route_status *route)
{
	size_t known = core->absence.members + absence_count(&core->absence, core_now(core));
	size_t members = route->members - MIN(route->twice, route->members - 1);

	return route->inexact && known > 1 ? MIN(members, known) : members;
}

void core_route_changed(struct core *core, unsigned changes)
{
	struct route_status route = route_get_status(core->route);

	wait_queue_wake(&core->routing);
	store_omit_times_from_digests(core->store, route_level(core->route) < LEVEL_0_2);
	route.members = MAX(route.members - route.observers, 1);
	core->members = route.members;
	absence_follow(&core->absence, credible_members(core, &route), route.draining,
	               core_now(core));
	for (; core->newcomers < route.newcomers; core->newcomers++)
		absence_take_newcomer(&core->absence, core_now(core));
	if (changes & ROUTE_GAINED)
		core->gained_at = core_now(core);
	/* Lists of holders come into force with the level, and that moves shards as a drain does.
	 */
	if (changes & (ROUTE_DRAINED | ROUTE_LEVEL))
		core->drained_at = core_now(core);
	if (changes & ROUTE_LOST)
		core->loss_settles_at = core_now(core) + SETTLE_TIME;
}

bool core_check_disk(struct core *core)
{
	core->failing |= store_trouble(core->store) != STORE_OK && core->members > 1;
	return core->failing;
}

void core_take_time(struct core *core, uint64_t peer, struct peer_time time)
{
	if (store_take_time(core->store, peer, time) > CLOCK_NEWS)
		route_announce(core->route);
}

void task_begin(struct core *core, struct task *task, void (*abandon)(void *arg), void *arg)
{
	*task = (struct task){ .abandon = abandon, .arg = arg };
	TAILQ_INSERT_HEAD(&core->tasks, task, entry);
}

void task_end(struct core *core, struct task *task)
{
	TAILQ_REMOVE(&core->tasks, task, entry);
}
