/* Joins the neighbour layer to a routing. */
#include "route/route.h"

#include <assert.h>
#include <bsd/string.h>

#include "base/memory.h"
#include "route/hop/hop.h"
#include "route/internal.h"
#include "route/mac_table.h"
#include "route/tree/tree.h"

#define NOTICE_WITHIN (50 * MILLISECOND)

static_assert(ROUTE_MESSAGE_MAX + KIB <= WIRE_MESSAGE_MAX, "no room for an envelope");
static_assert(ROUTE_NOTICE_MAX <= WIRE_NOTICE_MAX, "no room for the notice");

static const struct {
	const char *name;
	const struct router_ops *ops;
	const void *variant;
} routings[] = {
	[ROUTING_HOP] = { "hop", &hop_router, NULL },
	[ROUTING_GEO] = { "geo", &tree_router, &geo_scheme },
	[ROUTING_CORD] = { "cord", &tree_router, &cord_scheme },
};

static void on_changed(struct router_host *host, unsigned changes)
{
	struct route *route = (struct route *)host;

	if (route->level != route_level(route))
		changes |= ROUTE_LEVEL;
	route->level = route_level(route);
	relay_retry(&route->relay);
	route->hooks.changed(route->hooks.arg, changes);
}

static void end_silence(void *arg)
{
	struct route *route = arg;
	struct link_info *waiting = route->waiting;

	route->waiting = NULL;
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (waiting[link].mtu > 0)
			route_link_up(route, link, &waiting[link]);
	}
	free(waiting);
}

struct route *route_create(const struct route_config *config, struct timers *timers,
                           struct rng *rng, const struct route_hooks *hooks)
{
	struct route *route = mem_alloc(sizeof(*route));

	assert(config->id != 0 && config->routing < COUNT_OF(routings));
	route->host.id = config->id;
	route->level = route->host.level = (uint8_t)config->level;
	strlcpy(route->host.name, config->name, sizeof(route->host.name));
	route->host.timers = timers;
	route->host.rng = rng;
	route->host.changed = on_changed;
	route->hooks = *hooks;
	route->host.ops = routings[config->routing].ops;
	route->routing_name = routings[config->routing].name;
	route->host.router =
		route->host.ops->create(&route->host, routings[config->routing].variant);
	route->host.wire = route_create_wire(route, config);
	relay_init(&route->relay, &route->host);
	route_set_area(route, NULL);
	timer_init(&route->silence, timers, end_silence, route);
	if (config->silent_for > 0) {
		route->waiting = mem_alloc(LINKS_MAX * sizeof(*route->waiting));
		timer_start(&route->silence, config->silent_for);
	}
	return route;
}

void route_destroy(struct route *route)
{
	timer_stop(&route->silence);
	free(route->waiting);
	relay_free(&route->relay);
	route->host.ops->destroy(route->host.router);
	wire_destroy(route->host.wire);
	for (unsigned link = 0; link < LINKS_MAX; link++)
		mac_table_destroy(route->host.mac_tables[link]);
	free(route);
}

/* Gives the link a MAC table for as long as it is up and routed. */
static void follow_link(struct route *route, unsigned link)
{
	const struct wire *wire = route->host.wire;
	struct mac_table *old = route->host.mac_tables[link];
	bool routed = wire_link_is_up(wire, link) && wire_link_info(wire, link)->routed;

	if (routed == (old != NULL))
		return;
	route->host.mac_tables[link] = routed ? mac_table_create() : NULL;
	route->host.ops->table_changed(route->host.router, link);
	mac_table_destroy(old);
}

void route_set_keys(struct route *route, const uint8_t *key, const uint8_t *spare)
{
	wire_set_keys(route->host.wire, key, spare);
}

void route_leave(struct route *route)
{
	timer_stop(&route->silence);
	wire_leave(route->host.wire);
	for (unsigned link = 0; link < LINKS_MAX; link++)
		follow_link(route, link);
}

void route_link_up(struct route *route, unsigned link, const struct link_info *info)
{
	if (route->waiting)
		route->waiting[link] = *info;
	else
		wire_link_up(route->host.wire, link, info);
	follow_link(route, link);
}

void route_link_down(struct route *route, unsigned link)
{
	if (route->waiting)
		route->waiting[link].mtu = 0;
	wire_link_down(route->host.wire, link);
	follow_link(route, link);
}

void route_link_paths(struct route *route, unsigned link, const struct kernel_path *paths,
                      size_t count)
{
	assert(link < LINKS_MAX);
	if (!route->host.mac_tables[link])
		return;
	mac_table_take(route->host.mac_tables[link], paths, count, route->host.timers->now);
	route->host.ops->table_changed(route->host.router, link);
}

void route_input(struct route *route, unsigned link, struct mac from, struct bytes frame)
{
	wire_input(route->host.wire, link, from, frame);
}

void route_set_position(struct route *route, const struct position *position)
{
	if (!position)
		return;
	route->host.position = *position;
	route->host.placed = true;
	if (route->host.ops->moved)
		route->host.ops->moved(route->host.router);
}

void route_set_area(struct route *route, const struct area *area)
{
	static const struct area earth = { { -90 * MICRODEGREES, -180 * MICRODEGREES },
		                           { 90 * MICRODEGREES, 180 * MICRODEGREES } };

	route->host.area = area ? *area : earth;
	if (route->host.ops->moved)
		route->host.ops->moved(route->host.router);
}

bool route_position(const struct route *route, struct position *out)
{
	*out = route->host.position;
	return route->host.placed;
}

size_t route_mesh_size(const struct route *route)
{
	struct route_status status = { 0 };

	route->host.ops->get_status(route->host.router, &status);
	return status.members - status.observers;
}

unsigned route_level(const struct route *route)
{
	return route->host.ops->level(route->host.router);
}

unsigned route_level_of(struct route *route, struct address node)
{
	const struct neighbour *neighbour = wire_find(route->host.wire, node.id);

	if (node.id == route->host.id)
		return route->host.level;
	return neighbour ? neighbour->level
	                 : route->host.ops->level_of(route->host.router, node.id);
}

struct address route_self(const struct route *route)
{
	return (struct address){ route->host.id,
		                 route->host.ops->locator
		                         ? route->host.ops->locator(route->host.router)
		                         : 0 };
}

void route_send(struct route *route, struct address to, struct bytes message)
{
	struct envelope envelope = { route_self(route), to, .hops_left = HOPS_UNSET,
		                     .payload = message };

	assert(message.size <= ROUTE_MESSAGE_MAX);
	relay_send(&route->relay, &envelope, 0);
}

bool route_is_sending(struct route *route, struct address to, struct bytes start)
{
	struct envelope envelope = { route_self(route), to, .hops_left = HOPS_UNSET,
		                     .payload = start };

	return relay_holds(&route->relay, &envelope);
}

size_t route_holders(struct route *route, const point_t *points, size_t count, struct address *out)
{
	return route->host.ops->holders(route->host.router, points, count, out);
}

enum availability route_availability(struct route *route, struct address node)
{
	return route->host.ops->availability(route->host.router, node);
}

bool route_would_hold(struct route *route, const point_t *points, size_t count, size_t lost)
{
	return route->host.ops->would_hold &&
	       route->host.ops->would_hold(route->host.router, points, count, lost);
}

bool route_walk(struct route *route, point_t point, size_t steps, struct route_step *out)
{
	return route->host.ops->walk(route->host.router, point, steps, out);
}

void route_set_draining(struct route *route, bool draining)
{
	route->host.draining = draining;
	route->host.ops->drain(route->host.router);
}

bool route_is_draining(const struct route *route)
{
	return route->host.draining;
}

void route_set_observer(struct route *route, bool observer)
{
	route->host.observer = observer;
	route->host.ops->drain(route->host.router);
}

bool route_is_observer(const struct route *route)
{
	return route->host.observer;
}

bool route_reachable(struct route *route, struct address node)
{
	return route->host.ops->reachable(route->host.router, node);
}

uint32_t route_distance(struct route *route, struct address a, struct address b)
{
	return route->host.ops->distance(route->host.router, a, b);
}

void route_announce(struct route *route)
{
	wire_announce(route->host.wire, NOTICE_WITHIN, true);
}

bool route_mark_newcomer(struct route *route)
{
	return route->host.ops->mark_newcomer && route->host.ops->mark_newcomer(route->host.router);
}

void route_each_peer(struct route *route, void (*visit)(void *arg, const struct route_peer *peer),
                     void *arg)
{
	route->host.ops->each_peer(route->host.router, visit, arg);
}

void route_each_lost(struct route *route, void (*visit)(void *arg, const struct route_peer *peer),
                     void *arg)
{
	route->host.ops->each_lost(route->host.router, visit, arg);
}

void route_each_edge(struct route *route, void (*visit)(void *arg, uint64_t a, uint64_t b),
                     void *arg)
{
	route->host.ops->each_edge(route->host.router, visit, arg);
}

void route_each_link(struct route *route, void (*visit)(void *arg, uint64_t a, uint64_t b),
                     void *arg)
{
	if (route->host.ops->each_link)
		route->host.ops->each_link(route->host.router, visit, arg);
}

struct route_status route_get_status(struct route *route)
{
	struct wire_status wire;

	wire_get_status(route->host.wire, &wire);

	struct route_status status = {
		.routing = route->routing_name,
		.neighbours = wire.neighbours,
		.links = wire.links,
		.frames_sent = wire.frames_sent,
		.bytes_sent = wire.bytes_sent,
		.frames_received = wire.frames_received,
		.bytes_received = wire.bytes_received,
		.frames_resent = wire.frames_resent,
		.frames_unopened = wire.frames_unopened,
		.frames_spare_key = wire.frames_spare_key,
		.messages_dropped = route->relay.dropped,
		.messages_passed = route->relay.passed,
		.messages_delivered = route->delivered,
		.one_way = wire.one_way,
		.id_clashes = wire.id_clashes,
		.mac_clashes = wire.mac_clashes,
		.routing_clashes = wire.routing_clashes,
	};

	route->host.ops->get_status(route->host.router, &status);
	return status;
}

struct wire *route_wire(struct route *route)
{
	return route->host.wire;
}

void route_set_tap(struct route *route, route_tap *tap, void *arg)
{
	route->relay.tap = tap;
	route->relay.tap_arg = arg;
}

size_t route_footprint(struct route *route)
{
	return route->host.ops->footprint(route->host.router);
}

usec_t route_lag(const struct route *route)
{
	return wire_lag(route->host.wire);
}

usec_t route_patience(const struct route *route)
{
	return wire_patience(route->host.wire);
}

const char *route_source_name(enum distance_source source)
{
	static const char *const names[] = {
		[SOURCE_NONE] = "none",
		[SOURCE_HOPS] = "hops",
		[SOURCE_ESTIMATE] = "estimate",
		[SOURCE_ROUND_TRIP] = "round-trip",
		[SOURCE_TQ] = "tq",
		[SOURCE_THROUGHPUT] = "throughput",
		[SOURCE_MESH_PATH] = "mesh-path",
	};

	return names[source];
}

bool route_parse_routing(const char *name, enum routing *out)
{
	for (size_t i = 0; i < COUNT_OF(routings); i++) {
		if (strcmp(name, routings[i].name) == 0) {
			*out = (enum routing)i;
			return true;
		}
	}
	return false;
}
