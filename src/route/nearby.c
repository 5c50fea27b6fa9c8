/* Broadcasts to the nodes that are one hop away. */
#include <assert.h>

#include "route/internal.h"

static_assert(ROUTE_BROADCAST_MAX < WIRE_BROADCAST_MAX, "no room for the type");

static void send_copy(void *message, struct neighbour *to)
{
	wire_send_once(to, buf_bytes(message));
}

static void each_routed(struct router_host *host, void (*visit)(void *, struct neighbour *),
                        void *arg)
{
	if (host->ops->each_nearby) {
		host->ops->each_nearby(host->router, visit, arg);
		return;
	}
	for (struct neighbour *each = wire_first(host->wire); each; each = wire_next(each)) {
		if (each->routed)
			visit(arg, each);
	}
}

/*
 * On a routed link a real broadcast would flood the mesh, so there each node that is one hop away
 * gets a copy of its own, which also flies faster.
 */
void route_broadcast(struct route *route, struct bytes message)
{
	struct router_host *host = &route->host;
	struct buf typed = { 0 };

	assert(message.size <= ROUTE_BROADCAST_MAX);
	buf_put_u8(&typed, MESSAGE_TYPE_NEARBY);
	buf_put(&typed, message);
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (wire_link_is_shared(host->wire, link) && !host->mac_tables[link])
			wire_broadcast(host->wire, link, buf_bytes(&typed));
	}
	each_routed(host, send_copy, &typed);
	buf_free(&typed);
}

static void count_one(void *count, UNUSED struct neighbour *neighbour)
{
	++*(size_t *)count;
}

size_t route_audience(struct route *route)
{
	struct router_host *host = &route->host;
	size_t count = 0;

	for (struct neighbour *each = wire_first(host->wire); each; each = wire_next(each))
		count += !each->routed;
	each_routed(host, count_one, &count);
	return count;
}
