#include "daemon/scout.h"

#include <errno.h>

#include "base/clock.h"
#include "base/memory.h"

/* Looks come quickly at first, while the mesh is still being found, and slower in a large one. */
#define EAGER_LOOKS     30
#define EAGER_PAUSE     (1 * SECOND)
#define PAUSE           (5 * SECOND)
#define PAUSE_PER_ENTRY (2 * MILLISECOND)

struct scout {
	struct node *node;
	unsigned link;
	struct medium medium;
	struct generic generic;
	struct event *readable, *pause;
	const struct question *dump; /* the one under way */
	struct atlas atlas;
	unsigned looks;
	int error;
};

static void finish(struct scout *scout, int error)
{
	struct buf paths = { 0 };

	if (error == 0)
		atlas_paths(&scout->atlas, &paths);
	atlas_free(&scout->atlas);
	scout->error = error;

	size_t count = paths.size / sizeof(struct kernel_path);
	bool eager = error != EPERM && scout->looks < EAGER_LOOKS;
	struct timeval delay =
		timeval_of((eager ? EAGER_PAUSE : PAUSE) + (usec_t)count * PAUSE_PER_ENTRY);

	scout->looks += eager;
	node_set_time(scout->node, clock_now());
	route_link_paths(node_route(scout->node), scout->link, (const void *)paths.data, count);
	buf_free(&paths);
	evtimer_add(scout->pause, &delay);
}

static void begin(struct scout *scout, const struct question *dump)
{
	int error = generic_begin(&scout->generic, scout->medium.family, dump, scout->medium.index,
	                          &scout->atlas);

	scout->dump = dump;
	if (error == 0)
		event_add(scout->readable, NULL);
	else
		finish(scout, error);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct scout *scout = arg;
	int error = generic_continue(&scout->generic);

	(void)fd, (void)what;
	if (error == EINPROGRESS || error == EAGAIN)
		event_add(scout->readable, NULL);
	else if (error == 0 && scout->dump[1].take)
		begin(scout, scout->dump + 1);
	else
		finish(scout, error);
}

static void on_pause(evutil_socket_t fd, short what, void *arg)
{
	struct scout *scout = arg;

	(void)fd, (void)what;
	begin(scout, scout->medium.type->dumps);
}

struct scout *scout_create(struct event_base *base, struct node *node, unsigned link,
                           const struct medium *medium)
{
	struct scout *scout = mem_alloc(sizeof(*scout));

	if (!generic_open(&scout->generic)) {
		free(scout);
		return NULL;
	}
	scout->node = node;
	scout->link = link;
	scout->medium = *medium;
	scout->atlas.medium = &scout->medium;
	scout->readable = event_new(base, nl_socket_get_fd(scout->generic.socket), EV_READ,
	                            on_readable, scout);
	scout->pause = evtimer_new(base, on_pause, scout);
	begin(scout, medium->type->dumps);
	return scout;
}

void scout_destroy(struct scout *scout)
{
	if (!scout)
		return;
	event_free(scout->readable);
	event_free(scout->pause);
	generic_close(&scout->generic);
	atlas_free(&scout->atlas);
	free(scout);
}

int scout_error(const struct scout *scout)
{
	return scout->error;
}
