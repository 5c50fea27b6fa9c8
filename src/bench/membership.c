#include "bench/membership.h"

#include "base/memory.h"

#define INTERVAL (20 * MILLISECOND)

struct membership_watch {
	struct testbed *bed;
	struct timer timer;
	uint64_t losses;
	size_t members[]; /* that each node had at the last look */
};

static void look(void *arg)
{
	struct membership_watch *watch = arg;

	for (size_t i = 0; i < watch->bed->size; i++) {
		size_t members = route_mesh_size(node_route(world_peek(watch->bed->world, i)));

		watch->losses += watch->members[i] - MIN(members, watch->members[i]);
		watch->members[i] = members;
	}
	timer_start(&watch->timer, INTERVAL);
}

struct membership_watch *membership_watch(struct testbed *bed)
{
	struct membership_watch *watch = mem_alloc(sizeof(*watch) + bed->size * sizeof(size_t));

	watch->bed = bed;
	timer_init(&watch->timer, world_timers(bed->world), look, watch);
	look(watch);
	return watch;
}

uint64_t membership_losses(struct membership_watch *watch)
{
	uint64_t losses = watch->losses;

	timer_stop(&watch->timer);
	free(watch);
	return losses;
}
