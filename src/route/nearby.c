#include "route/nearby.h"

#include <assert.h>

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

void nearby_send(struct router_host *host, struct bytes message)
{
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

size_t nearby_audience(struct router_host *host)
{
	size_t count = 0;

	for (struct neighbour *each = wire_first(host->wire); each; each = wire_next(each))
		count += !each->routed;
	each_routed(host, count_one, &count);
	return count;
}
