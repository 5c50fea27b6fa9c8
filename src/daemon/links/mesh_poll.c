#include "daemon/links/mesh_poll.h"

#include <errno.h>

#include "base/clock.h"
#include "base/memory.h"

/* Polls come quickly at first, while the mesh is still being found, and slower in a large one. */
#define EAGER_POLLS     30
#define EAGER_PAUSE     (1 * SECOND)
#define PAUSE           (5 * SECOND)
#define PAUSE_PER_ENTRY (2 * MILLISECOND)

struct mesh_poll {
	struct node *node;
	unsigned link;
	struct kernel_mesh mesh;
	struct genl_client genl;
	struct event *readable, *pause;
	const struct genl_query *dump; /* the one under way */
	struct mesh_tables tables;
	unsigned polls;
	int error;
};

static void finish(struct mesh_poll *poll, int error)
{
	struct buf paths = { 0 };

	if (error == 0)
		mesh_tables_paths(&poll->tables, &paths);
	mesh_tables_free(&poll->tables);
	poll->error = error;

	size_t count = paths.size / sizeof(struct kernel_path);
	bool eager = error != EPERM && poll->polls < EAGER_POLLS;
	struct timeval delay =
		timeval_of((eager ? EAGER_PAUSE : PAUSE) + (usec_t)count * PAUSE_PER_ENTRY);

	poll->polls += eager;
	node_set_time(poll->node, clock_now());
	route_link_paths(node_route(poll->node), poll->link, (const void *)paths.data, count);
	buf_free(&paths);
	evtimer_add(poll->pause, &delay);
}

static void begin(struct mesh_poll *poll, const struct genl_query *dump)
{
	int error = genl_client_begin(&poll->genl, poll->mesh.family, dump, poll->mesh.index,
	                              &poll->tables);

	poll->dump = dump;
	if (error == 0)
		event_add(poll->readable, NULL);
	else
		finish(poll, error);
}

static void on_readable(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct mesh_poll *poll = arg;
	int error = genl_client_continue(&poll->genl);

	if (error == EINPROGRESS || error == EAGAIN)
		event_add(poll->readable, NULL);
	else if (error == 0 && poll->dump[1].take)
		begin(poll, poll->dump + 1);
	else
		finish(poll, error);
}

static void on_pause(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct mesh_poll *poll = arg;

	begin(poll, poll->mesh.type->dumps);
}

struct mesh_poll *mesh_poll_create(struct event_base *base, struct node *node, unsigned link,
                                   const struct kernel_mesh *mesh)
{
	struct mesh_poll *poll = mem_alloc(sizeof(*poll));

	if (!genl_client_open(&poll->genl)) {
		free(poll);
		return NULL;
	}
	poll->node = node;
	poll->link = link;
	poll->mesh = *mesh;
	poll->tables.mesh = &poll->mesh;
	poll->readable =
		event_new(base, nl_socket_get_fd(poll->genl.socket), EV_READ, on_readable, poll);
	poll->pause = evtimer_new(base, on_pause, poll);
	begin(poll, mesh->type->dumps);
	return poll;
}

void mesh_poll_destroy(struct mesh_poll *poll)
{
	if (!poll)
		return;
	event_free(poll->readable);
	event_free(poll->pause);
	genl_client_close(&poll->genl);
	mesh_tables_free(&poll->tables);
	free(poll);
}

int mesh_poll_error(const struct mesh_poll *poll)
{
	return poll->error;
}
