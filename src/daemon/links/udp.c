/*
 * As in WireGuard, a node is wherever the newest frame of its session came from, so it may be
 * behind NAT and may move. Any other address might be a stranger's who replays frames, or a
 * victim's. It is sent no more bytes than it has sent, so a dialler pads until it has a session.
 */
#include <errno.h>
#include <netdb.h>
#include <sodium.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/links/resolver.h"
#include "daemon/links/udp_internal.h"
#include "wire/wire.h"

#define TICK           (500 * MILLISECOND)
#define DATAGRAM_BATCH 64 /* from one socket in one turn, so that a flood starves nobody */
#define PADDED_SIZE    512
#define CREDIT_MAX     (4 * KIB)
#define UNPROVEN_MAX   128
#define UNPROVEN_LIFE  (45 * SECOND)

static uint64_t session_mark(const struct udp *udp, struct mac mac)
{
	return wire_session_mark(route_wire(node_route(udp->node)), UDP_LINK, mac);
}

bool udp_knows(const struct udp *udp, struct mac mac)
{
	return session_mark(udp, mac) > MARK_HANDSHAKE;
}

static void forget(struct udp *udp, struct remote *remote)
{
	TAILQ_REMOVE(&udp->remotes, remote, entry);
	free(remote);
}

static void send_to(struct udp *udp, struct remote *remote, struct bytes frame, bool calling)
{
	if (remote->flow.fd < 0)
		return;
	if (!remote->proven && !calling) {
		bool affordable = remote->credit >= DATAGRAM_HEAD + frame.size;

		if (!affordable && (remote->dial || remote->credit < DATAGRAM_HEAD))
			return;
		/* An empty one asks a dialler to pad. */
		frame = affordable ? frame : NO_BYTES;
		remote->credit = affordable ? remote->credit - DATAGRAM_HEAD - frame.size : 0;
	}
	if (!datagram_send(&remote->flow, udp->info.mac, frame, calling ? PADDED_SIZE : 0) &&
	    remote->dial)
		dial_take_error(remote->dial, errno);
}

void udp_transmit(struct udp *udp, struct mac to, struct bytes frame)
{
	bool broadcast = mac_equal(to, MAC_BROADCAST);
	struct remote *remote;

	if (udp->calling) {
		send_to(udp, &udp->calling->remote, frame, true);
		return;
	}
	TAILQ_FOREACH (remote, &udp->remotes, entry) {
		if (!broadcast && !mac_equal(to, remote->mac))
			continue;

		bool calling = remote->dial && !udp_knows(udp, remote->mac);

		if (!broadcast || remote->proven || calling)
			send_to(udp, remote, frame, calling);
	}
}

static struct remote *find_remote(struct udp *udp, const struct datagram *datagram)
{
	struct remote *remote;

	TAILQ_FOREACH (remote, &udp->remotes, entry) {
		if (!remote->dial && mac_equal(remote->mac, datagram->from) &&
		    remote->flow.fd == datagram->flow.fd &&
		    evutil_sockaddr_cmp(&remote->flow.far.any, &datagram->flow.far.any, true) == 0)
			return remote;
	}
	remote = mem_alloc(sizeof(*remote));
	remote->flow = datagram->flow;
	TAILQ_INSERT_TAIL(&udp->remotes, remote, entry);
	return remote;
}

/* The proven are as many as the sessions, which have a bound of their own. */
static void limit_unproven(struct udp *udp)
{
	struct remote *remote, *oldest = NULL;
	size_t count = 0;

	TAILQ_FOREACH (remote, &udp->remotes, entry) {
		if (!remote->proven && !remote->dial && count++ == 0)
			oldest = remote;
	}
	if (count > UNPROVEN_MAX)
		forget(udp, oldest);
}

static void prove(struct udp *udp, struct remote *remote)
{
	struct remote *other;

	TAILQ_FOREACH (other, &udp->remotes, entry) {
		if (mac_equal(other->mac, remote->mac))
			other->proven = false;
	}
	remote->proven = true;
}

/* The node may answer before it is known what the frame was worth, so the credit comes first. */
static void take_frame(struct udp *udp, struct remote *remote, const struct datagram *datagram)
{
	struct remote was = *remote;
	bool same = mac_equal(was.mac, datagram->from);
	size_t credit = MIN(remote->credit + datagram->size, CREDIT_MAX);
	uint64_t before = session_mark(udp, datagram->from);

	remote->mac = datagram->from;
	remote->proven &= same;
	remote->credit = credit;
	node_input(udp->node, UDP_LINK, datagram->from, datagram->frame);

	uint64_t after = session_mark(udp, datagram->from);
	/* A node that waits to be admitted is answered, though nothing from it opens. */
	bool stranger = after == MARK_NONE && remote->credit == credit;

	if (stranger && !remote->dial) {
		if (was.heard_at == 0)
			forget(udp, remote);
	} else if (stranger) {
		remote->mac = was.mac;
		remote->proven = was.proven;
	} else if (after != before && after > MARK_HANDSHAKE) {
		if (!remote->proven)
			prove(udp, remote);
		if (!remote->dial)
			remote->flow = datagram->flow;
		remote->credit = 0;
		remote->heard_at = clock_now();
	} else if (!remote->proven) {
		remote->heard_at = clock_now();
		limit_unproven(udp);
	}
}

static void take_datagram(struct udp *udp, const struct datagram *datagram, struct dial *dial)
{
	if (datagram->frame.size == 0) {
		if (dial)
			dial_take_empty(dial, datagram->from);
	} else if (!mac_equal(datagram->from, udp->info.mac)) {
		take_frame(udp, dial ? &dial->remote : find_remote(udp, datagram), datagram);
	} else if (!dial) {
		/* All nodes may have one list of peers, so it has dialled itself. */
		datagram_send(&datagram->flow, udp->info.mac, NO_BYTES, 0);
	}
}

void udp_receive(struct udp *udp, int fd, struct dial *dial)
{
	struct datagram datagram;

	if (udp->node)
		node_set_time(udp->node, clock_now());
	for (int i = 0; i < DATAGRAM_BATCH; i++) {
		if (!datagram_receive(fd, &datagram)) {
			if (dial)
				dial_take_error(dial, errno);
			break;
		}
		if (udp->node && datagram.size > 0)
			take_datagram(udp, &datagram, dial);
	}
}

static void on_datagrams(evutil_socket_t fd, UNUSED short what, void *udp)
{
	udp_receive(udp, fd, NULL);
}

static void on_tick(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct udp *udp = arg;
	struct remote *remote, *next;
	usec_t now = clock_now();

	node_set_time(udp->node, now);
	TAILQ_FOREACH_SAFE (remote, &udp->remotes, entry, next) {
		remote->proven = remote->proven && udp_knows(udp, remote->mac);
		if (remote->dial)
			dial_tick(remote->dial);
		else if (!remote->proven && now - remote->heard_at > UNPROVEN_LIFE)
			forget(udp, remote);
	}
}

struct udp *udp_create(struct event_base *base)
{
	struct udp *udp = mem_alloc(sizeof(*udp));

	udp->base = base;
	udp->info = (struct link_info){ .name = "udp", .mtu = DATAGRAM_MAX - DATAGRAM_HEAD };
	udp->tick = event_new(base, -1, EV_PERSIST, on_tick, udp);
	TAILQ_INIT(&udp->remotes);
	return udp;
}

void udp_close(struct event **event)
{
	if (!*event)
		return;

	int fd = event_get_fd(*event);

	event_free(*event);
	close(fd);
	*event = NULL;
}

static void close_listeners(struct udp *udp)
{
	while (udp->listener_count > 0)
		udp_close(&udp->listeners[--udp->listener_count]);
}

void udp_destroy(struct udp *udp)
{
	udp_set_peers(udp, &(struct host_ports){ 0 });
	close_listeners(udp);
	event_free(udp->tick);
	free(udp);
}

/* [::] takes IPv4 too, unless that has an address of its own on the port. */
static bool shares_port(const struct host_ports *all, const struct host_port *name)
{
	for (const struct host_port *other = all->each; other < all->each + all->count; other++) {
		if (other != name && strcmp(other->port, name->port) == 0)
			return true;
	}
	return false;
}

static bool open_listener(struct udp *udp, const struct host_port *name, bool v6_only,
                          struct buf *error)
{
	struct resolved resolved;
	int fd = -1;

	resolve(name, &resolved);
	for (unsigned i = 0; i < resolved.count && fd < 0; i++) {
		union ip_address *address = &resolved.addresses[i];

		fd = datagram_listen(address, v6_only);
		if (fd < 0 && errno == EAFNOSUPPORT && strcmp(name->host, "::") == 0) {
			address->v4 = (struct sockaddr_in){ .sin_family = AF_INET,
				                            .sin_port = address->v6.sin6_port };
			fd = datagram_listen(address, false);
		}
	}
	if (fd < 0)
		return failure(error, "cannot listen on " HOST_PORT_FORMAT ": %s",
		               HOST_PORT_TEXT(name),
		               resolved.error ? gai_strerror(resolved.error) : strerror(errno));

	struct event *readable = event_new(udp->base, fd, EV_READ | EV_PERSIST, on_datagrams, udp);

	udp->listeners[udp->listener_count++] = readable;
	event_add(readable, NULL);
	log_info("listening for other nodes on UDP " HOST_PORT_FORMAT, HOST_PORT_TEXT(name));
	return true;
}

bool udp_listen(struct udp *udp, const struct host_ports *addresses, struct buf *error)
{
	for (const struct host_port *name = addresses->each;
	     name < addresses->each + addresses->count; name++) {
		if (!open_listener(udp, name, shares_port(addresses, name), error)) {
			close_listeners(udp);
			return false;
		}
	}
	return true;
}

void udp_set_peers(struct udp *udp, const struct host_ports *peers)
{
	struct dial *fresh[HOST_PORTS_MAX] = { 0 };

	for (unsigned i = 0; i < udp->dial_count; i++) {
		unsigned at = host_ports_find(peers, &udp->dials[i]->name);

		if (at < peers->count)
			fresh[at] = udp->dials[i];
		else
			dial_destroy(udp->dials[i]);
	}
	for (unsigned i = 0; i < peers->count; i++)
		udp->dials[i] = fresh[i] ? fresh[i] : dial_create(udp, &peers->each[i]);
	udp->dial_count = peers->count;
}

void udp_start(struct udp *udp, struct node *node)
{
	struct timeval interval = timeval_of(TICK);

	if (udp->listener_count + udp->dial_count == 0) {
		udp_stop(udp);
		return;
	}
	if (!udp->node) {
		/* Of the kind that is locally administered, which tells ours from other datagrams.
		 */
		randombytes_buf(udp->info.mac.octets, MAC_SIZE);
		udp->info.mac.octets[0] = (udp->info.mac.octets[0] & 0xfc) | 2;
		udp->node = node;
		route_link_up(node_route(node), UDP_LINK, &udp->info);
		event_add(udp->tick, &interval);
	}
	on_tick(-1, 0, udp);
}

void udp_stop(struct udp *udp)
{
	struct remote *remote, *next;

	if (udp->node)
		route_link_down(node_route(udp->node), UDP_LINK);
	udp->node = NULL;
	event_del(udp->tick);
	TAILQ_FOREACH_SAFE (remote, &udp->remotes, entry, next) {
		remote->proven = false;
		if (!remote->dial)
			forget(udp, remote);
	}
}

const struct link_info *udp_link_info(const struct udp *udp)
{
	return udp->node ? &udp->info : NULL;
}

const char *udp_address_of(const struct udp *udp, struct mac mac, char out[IP_TEXT_MAX])
{
	const struct remote *remote;

	TAILQ_FOREACH (remote, &udp->remotes, entry) {
		if (remote->proven && mac_equal(remote->mac, mac))
			return ip_address_text(
				remote->dial ? &remote->dial->address : &remote->flow.far, out);
	}
	return NULL;
}
