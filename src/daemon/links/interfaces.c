#include "daemon/links/interfaces.h"

#include <bsd/string.h>
#include <errno.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/links/mesh_poll.h"
#include "daemon/links/netlink.h"
#include "daemon/links/packet.h"

#define FRAME_BATCH   64 /* from one interface in one turn, so that a flood starves nobody */
#define RETRY_DELAY   SECOND
#define RECHECK_DELAY (10 * SECOND) /* no announcement tells that a mesh's settings changed */

/* On a direct link each neighbour broadcasts at least every 20 s. */
#define BEACONS_MISSED (2 * MINUTE)

struct interface {
	struct interfaces *all;
	unsigned link;
	char name[LINK_NAME_MAX + 1]; /* empty while the link is vacant */
	enum link_kind kind;
	enum interface_state state;
	bool logged;
	struct device device;
	struct packet_socket packets;
	struct event *readable;
	struct mesh_poll *poll; /* NULL unless it is up, routed, and a kernel's mesh */
	usec_t heard_at, broadcast_due;
	struct log_limit send_failures;
};

struct interfaces {
	struct event_base *base;
	struct node *node;
	struct netlink *netlink;
	struct udp *udp;
	bool wants_udp, listened;
	struct event *retry;
	uint16_t ethertype;
	bool keyed;
	unsigned count;   /* of the links that have ever been in use, which come first */
	unsigned sockets; /* the same for those with a socket, which they keep */
	struct interface each[LINKS_MAX];
};

static const char *const state_words[] = {
	[INTERFACE_MISSING] = "missing",       [INTERFACE_DOWN] = "down",
	[INTERFACE_NO_CARRIER] = "no-carrier", [INTERFACE_UNSUITABLE] = "unsuitable",
	[INTERFACE_NO_KEY] = "no-key",         [INTERFACE_UP] = "up",
};

static void on_frames(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct interface *interface = arg;
	struct node *node = interface->all->node;
	uint8_t frame[PACKET_MAX];
	struct packet_info packet;
	usec_t now = clock_now();

	node_set_time(node, now);
	for (int i = 0; i < FRAME_BATCH; i++) {
		if (!packet_receive(&interface->packets, frame, &packet))
			break;
		if (packet.size == 0 || interface->state != INTERFACE_UP)
			continue;
		if (packet.broadcast || now - interface->heard_at > BEACONS_MISSED)
			interface->broadcast_due = now + BEACONS_MISSED;
		interface->heard_at = now;
		node_input(node, interface->link, packet.from, bytes_of(frame, packet.size));
	}
}

void interfaces_transmit(void *arg, unsigned link, struct mac to, struct bytes frame)
{
	struct interfaces *interfaces = arg;
	struct interface *interface = &interfaces->each[link];

	if (link == UDP_LINK && udp_link_info(interfaces->udp)) {
		udp_transmit(interfaces->udp, to, frame);
		return;
	}
	if (packet_send(&interface->packets, to, frame))
		return;

	/* A full queue is loss like any other, and netlink is about to tell of a lost link. */
	int cause = errno;
	bool expected = cause == EAGAIN || cause == ENOBUFS || cause == ENETDOWN || cause == ENXIO;

	if (!expected && log_allowed(&interface->send_failures, clock_now()))
		log_warning("cannot send on %s: %s", interface->name, strerror(cause));
}

static enum interface_state state_of(const struct device *device)
{
	if (device->index == 0)
		return INTERFACE_MISSING;
	if (!device->ethernet || device->info.mtu < LINK_MTU_MIN)
		return INTERFACE_UNSUITABLE;
	if (!device->up)
		return INTERFACE_DOWN;
	return device->carrier ? INTERFACE_UP : INTERFACE_NO_CARRIER;
}

static bool same_mesh(const struct kernel_mesh *a, const struct kernel_mesh *b)
{
	return a->type == b->type && a->family == b->family && a->index == b->index &&
	       a->decay == b->decay && a->interval == b->interval &&
	       memcmp(a->radios, b->radios, sizeof(a->radios)) == 0;
}

static bool same_link(const struct device *a, const struct device *b)
{
	return a->index == b->index && a->info.mtu == b->info.mtu &&
	       a->info.routed == b->info.routed && same_mesh(&a->mesh, &b->mesh) &&
	       memcmp(&a->info.mac, &b->info.mac, MAC_SIZE) == 0 &&
	       strcmp(a->info.name, b->info.name) == 0;
}

static bool in_use(const struct interfaces *all, const char *name)
{
	for (unsigned i = 0; i < all->count; i++) {
		if (strcmp(all->each[i].name, name) == 0)
			return true;
	}
	return false;
}

/* While nothing has its name, an interface that was renamed is followed under the new one. */
static bool look_up(const struct interface *interface, struct device *device)
{
	struct netlink *netlink = interface->all->netlink;

	if (!netlink_find(netlink, interface->name, 0, device))
		return false;
	if (device->index != 0 || interface->device.index == 0)
		return true;
	if (!netlink_find(netlink, NULL, interface->device.index, device))
		return false;
	if (in_use(interface->all, device->info.name))
		*device = (struct device){ 0 };
	return true;
}

static void enter_state(struct interface *interface, enum interface_state state)
{
	struct route *route = node_route(interface->all->node);
	const struct link_info *info = &interface->device.info;
	const struct kernel_mesh *mesh = &interface->device.mesh;
	bool was_up = interface->state == INTERFACE_UP;

	interface->state = state;
	interface->broadcast_due = clock_now() + BEACONS_MISSED;
	interface->logged = true;
	mesh_poll_destroy(interface->poll);
	interface->poll = NULL;
	if (state == INTERFACE_UP) {
		log_info("interface %s is up, with MTU %zu, as a %s link", info->name, info->mtu,
		         info->routed ? "routed" : "direct");
		route_link_up(route, interface->link, info);
		if (info->routed && mesh->type)
			interface->poll = mesh_poll_create(
				interface->all->base, interface->all->node, interface->link, mesh);
		else
			route_link_paths(route, interface->link, NULL, 0);
		return;
	}
	log_warning("waiting for interface %s (%s)", interface->name, state_words[state]);
	if (was_up)
		route_link_down(route, interface->link);
}

/* False if it must be tried again. */
static bool follow(struct interface *interface)
{
	struct device device;

	if (!interface->name[0])
		return true;
	if (!look_up(interface, &device))
		return false;
	device.info.mtu = MIN(device.info.mtu, PACKET_MAX);
	device.info.routed = interface->kind == LINK_AUTO ? device.mesh.forwards
	                                                  : interface->kind == LINK_ROUTED;

	enum interface_state state = state_of(&device);

	/* Always: an interface that was deleted and came back unseen has unbound the socket. */
	if (state == INTERFACE_UP && !packet_bind(&interface->packets, &device))
		return false;

	bool changed = !interface->logged || state != interface->state ||
	               (state == INTERFACE_UP && !same_link(&device, &interface->device));

	if (state == INTERFACE_UP && device.lan_bridge && !interface->device.lan_bridge)
		log_info("interface %s: another router shares the LAN, so frames go through the "
		         "bridge",
		         device.info.name);
	interface->device = device;
	if (changed)
		enter_state(interface, state);
	return true;
}

static void follow_all(void *arg)
{
	struct interfaces *interfaces = arg;
	usec_t again = NEVER;

	node_set_time(interfaces->node, clock_now());
	for (unsigned i = 0; i < interfaces->count; i++) {
		if (!follow(&interfaces->each[i]))
			again = RETRY_DELAY;
		if (interfaces->each[i].device.mesh.type)
			again = MIN(again, RECHECK_DELAY);
	}
	if (again != NEVER) {
		struct timeval delay = timeval_of(again);

		evtimer_add(interfaces->retry, &delay);
	}
}

static void on_retry(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	follow_all(arg);
}

struct interfaces *interfaces_create(struct event_base *base, uint16_t ethertype)
{
	struct interfaces *interfaces = mem_alloc(sizeof(*interfaces));

	interfaces->base = base;
	interfaces->ethertype = ethertype;
	interfaces->udp = udp_create(base);
	interfaces->retry = evtimer_new(base, on_retry, interfaces);
	for (unsigned link = 0; link < LINKS_MAX; link++)
		interfaces->each[link] = (struct interface){ .all = interfaces, .link = link };
	return interfaces;
}

void interfaces_destroy(struct interfaces *interfaces)
{
	for (unsigned i = 0; i < interfaces->sockets; i++) {
		event_free(interfaces->each[i].readable);
		packet_close(&interfaces->each[i].packets);
	}
	if (interfaces->netlink)
		netlink_close(interfaces->netlink);
	udp_destroy(interfaces->udp);
	event_free(interfaces->retry);
	free(interfaces);
}

static bool open_sockets(struct interfaces *all, const struct interface_names *names,
                         struct buf *error)
{
	for (; all->sockets < names->count; all->sockets++) {
		struct interface *interface = &all->each[all->sockets];

		if (!packet_open(&interface->packets, all->ethertype))
			return failure(error, "cannot open a packet socket for %s: %s%s",
			               names->names[all->sockets], strerror(errno),
			               errno == EPERM ? "; start dcsd as root, or with CAP_NET_RAW"
			                              : "");
		interface->readable = event_new(all->base, interface->packets.fd,
		                                EV_READ | EV_PERSIST, on_frames, interface);
		event_add(interface->readable, NULL);
	}
	if (!all->netlink && names->count > 0)
		all->netlink = netlink_open(all->base, follow_all, all, error);
	return all->netlink || names->count == 0;
}

/* Leaves it as if it had not been looked for yet. */
static void reset(struct interface *interface)
{
	mesh_poll_destroy(interface->poll);
	if (interface->state == INTERFACE_UP)
		route_link_down(node_route(interface->all->node), interface->link);
	interface->poll = NULL;
	interface->state = interface->all->keyed ? INTERFACE_MISSING : INTERFACE_NO_KEY;
	interface->logged = false;
}

static void release(struct interface *interface)
{
	if (interface->state == INTERFACE_UP)
		log_info("interface %s is no longer used", interface->name);
	reset(interface);
	interface->name[0] = '\0';
	interface->device = (struct device){ 0 };
}

static bool is_named(const struct interface_names *names, const char *name)
{
	for (unsigned i = 0; i < names->count; i++) {
		if (strcmp(names->names[i], name) == 0)
			return true;
	}
	return false;
}

/* The link that has this name or, failing that, the first vacant one. */
static struct interface *link_for(struct interfaces *all, const char *name)
{
	const char *wanted = in_use(all, name) ? name : "";
	struct interface *interface = all->each;

	while (strcmp(interface->name, wanted) != 0)
		interface++;
	if (!*wanted) {
		reset(interface);
		strlcpy(interface->name, name, sizeof(interface->name));
		all->count = MAX(all->count, interface->link + 1);
	}
	return interface;
}

static bool change_udp(struct interfaces *all, const struct settings *settings, struct buf *error)
{
	bool last_is_taken = all->each[UDP_LINK].name[0] || settings->interfaces.count == LINKS_MAX;

	if (last_is_taken && (settings_use_udp(settings) || udp_link_info(all->udp)))
		return failure(error, "changing between %d interfaces and UDP needs a restart",
		               LINKS_MAX);
	if (!all->listened && !udp_listen(all->udp, &settings->listen, error))
		return false;
	all->listened = true;
	udp_set_peers(all->udp, &settings->peers);
	return true;
}

bool interfaces_change(struct interfaces *interfaces, const struct settings *settings, bool keyed,
                       struct buf *error)
{
	const struct interface_names *names = &settings->interfaces;
	bool same_keying = keyed == interfaces->keyed;

	if (keyed &&
	    (!open_sockets(interfaces, names, error) || !change_udp(interfaces, settings, error)))
		return false;
	interfaces->wants_udp = settings_use_udp(settings);
	interfaces->keyed = keyed;
	for (unsigned i = 0; i < interfaces->count; i++) {
		if (!same_keying || !is_named(names, interfaces->each[i].name))
			release(&interfaces->each[i]);
	}
	for (unsigned i = 0; i < names->count; i++)
		link_for(interfaces, names->names[i])->kind = names->kinds[i];
	return true;
}

bool interfaces_need_admin(const struct interfaces *interfaces)
{
	for (unsigned i = 0; i < interfaces->count && interfaces->netlink; i++) {
		const struct interface *interface = &interfaces->each[i];
		struct device device;

		if (interface->name[0] && interface->kind != LINK_DIRECT &&
		    (!look_up(interface, &device) || device.index == 0 || device.bridge ||
		     device.mesh.type))
			return true;
	}
	return false;
}

void interfaces_start(struct interfaces *interfaces, struct node *node)
{
	interfaces->node = node;
	if (interfaces->netlink && interfaces->keyed)
		follow_all(interfaces);
	udp_start(interfaces->udp, node);
}

void interfaces_stop(struct interfaces *interfaces)
{
	for (unsigned i = 0; i < interfaces->count; i++)
		reset(&interfaces->each[i]);
	udp_stop(interfaces->udp);
	interfaces->node = NULL;
}

static void report_source(const struct interface *interface, struct interface_report *out)
{
	const struct kernel_mesh_type *type = interface->device.mesh.type;
	int error = interface->poll ? mesh_poll_error(interface->poll) : EIO;

	out->mesh = type ? type->name : NULL;
	out->source = interface->device.info.routed ? SOURCE_ROUND_TRIP : SOURCE_HOPS;
	if (!interface->device.info.routed || !type)
		return;
	if (error == 0)
		out->source = type->source;
	else
		out->note =
			error == EPERM ? "no CAP_NET_ADMIN" : "the kernel's tables cannot be read";
}

/* After the last it is NULL, and `number` says how far past that it was. */
static const struct interface *nth_in_use(const struct interfaces *all, unsigned *number)
{
	for (unsigned i = 0; i < all->count; i++) {
		if (all->each[i].name[0] && (*number)-- == 0)
			return &all->each[i];
	}
	return NULL;
}

const struct udp *interfaces_udp(const struct interfaces *interfaces)
{
	return interfaces->udp;
}

static bool report_udp(const struct interfaces *all, struct interface_report *out)
{
	const struct link_info *info = udp_link_info(all->udp);
	enum interface_state state = info ? INTERFACE_UP : INTERFACE_NO_KEY;

	*out = (struct interface_report){ .name = "udp",
		                          .state = state,
		                          .state_word = state_words[state],
		                          .info = info,
		                          .mesh = "udp",
		                          .source = SOURCE_HOPS };
	return info || all->wants_udp;
}

bool interfaces_report(const struct interfaces *interfaces, unsigned number,
                       struct interface_report *out)
{
	const struct interface *interface = nth_in_use(interfaces, &number);

	if (!interface)
		return number == 0 && report_udp(interfaces, out);
	*out = (struct interface_report){
		.name = interface->device.index ? interface->device.info.name : interface->name,
		.state = interface->state,
		.state_word = state_words[interface->state],
		.info = interface->state == INTERFACE_UP ? &interface->device.info : NULL,
	};
	if (!out->info)
		return true;
	out->misses_broadcasts = !out->info->routed &&
	                         interface->heard_at > interface->broadcast_due &&
	                         clock_now() - interface->heard_at < BEACONS_MISSED;
	report_source(interface, out);
	return true;
}
