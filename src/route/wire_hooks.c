/* Takes what the neighbour layer reports to the routing, the relay or the layer above. */
#include "route/internal.h"
#include "route/mac_table.h"

#define NEAR (2 * DISTANCE_HOP)

static void deliver(struct route *route, const struct envelope *envelope)
{
	if (route->host.ops->arrive && !route->host.ops->arrive(route->host.router, envelope))
		return;
	route->delivered++;
	route->hooks.deliver(route->hooks.arg, envelope->from, envelope->payload);
}

static void on_receive(void *arg, struct neighbour *from, struct bytes message)
{
	struct route *route = arg;
	struct envelope envelope;

	if (message.data[0] == MESSAGE_TYPE_NEARBY) {
		if (route->hooks.hear)
			route->hooks.hear(route->hooks.arg, from->id,
			                  bytes_of(message.data + 1, message.size - 1));
		return;
	}
	if (message.data[0] >= MESSAGE_TYPE_ROUTING) {
		route->host.ops->receive(route->host.router, from, message);
		return;
	}

	bool valid = envelope_read(&envelope, message, from->id, route->host.id);

	if (valid && envelope.to.id == route->host.id)
		deliver(route, &envelope);
	else if (valid && envelope.hops_left-- > 0)
		relay_send(&route->relay, &envelope, from->id);
	else
		route->relay.dropped++;
}

static void on_returned(void *arg, uint64_t id, struct bytes message)
{
	struct route *route = arg;
	struct envelope envelope;

	if (envelope_read(&envelope, message, route->host.id, id))
		relay_send(&route->relay, &envelope, 0);
}

static void on_transmit(void *arg, unsigned link, struct mac to, struct bytes frame)
{
	const struct route *route = arg;

	route->hooks.transmit(route->hooks.arg, link, to, frame);
}

static void on_up(void *arg, struct neighbour *neighbour)
{
	const struct route *route = arg;

	route->host.ops->up(route->host.router, neighbour);
	if (route->hooks.met)
		route->hooks.met(route->hooks.arg, neighbour->id);
}

static void on_contact(void *arg, struct neighbour *contact)
{
	struct route *route = arg;

	route->host.ops->contact(route->host.router, contact);
	relay_retry_soon(&route->relay);
}

static void on_timed(void *arg, struct neighbour *contact, usec_t trip)
{
	const struct route *route = arg;
	struct mac_entry *entry =
		mac_table_add(route->host.mac_tables[contact->link], contact->mac);

	if (entry && mac_entry_timed(entry, trip, route->host.timers->now))
		wire_probe(contact);
}

static void on_heard(void *arg, unsigned link, struct mac from)
{
	const struct route *route = arg;
	struct mac_entry *entry = mac_table_add(route->host.mac_tables[link], from);

	if (!entry)
		return;
	entry->due = route->host.timers->now;
	entry->heard = true;
	route->host.mac_tables[link]->same = false;
	route->host.ops->table_changed(route->host.router, link);
}

static bool has_path(void *arg, unsigned link, struct mac to)
{
	const struct route *route = arg;
	const struct mac_entry *entry = mac_table_find(route->host.mac_tables[link], to);

	return entry && entry->path.source != SOURCE_NONE && !entry->path.lost;
}

static bool is_near(void *arg, uint64_t id)
{
	struct route *route = arg;

	return route_distance(route, route_self(route), (struct address){ .id = id }) <= NEAR;
}

static void write_notice(void *arg, struct buf *out)
{
	const struct route *route = arg;

	route->hooks.write_notice(route->hooks.arg, out);
}

static void read_notice(void *arg, uint64_t from, struct bytes notice)
{
	const struct route *route = arg;

	route->hooks.read_notice(route->hooks.arg, from, notice);
}

struct wire *route_create_wire(struct route *route, const struct route_config *config)
{
	struct wire_config wire_config = {
		.id = config->id,
		.name = config->name,
		.key = config->key,
		.level = route->host.level,
		.routing = (uint8_t)config->routing,
	};
	struct wire_hooks hooks = {
		.arg = route,
		.transmit = on_transmit,
		.up = on_up,
		.receive = on_receive,
		.returned = on_returned,
		.is_near = is_near,
		.contact = on_contact,
		.timed = on_timed,
		.heard = on_heard,
		.has_path = has_path,
		.write_notice = write_notice,
		.read_notice = read_notice,
		.router = route->host.router,
		.routing = &route->host.ops->wire,
	};

	return wire_create(&wire_config, route->host.timers, route->host.rng, &hooks);
}
