/*
 * Keeps a session with one `peer`. Its socket is connected, so it hears nobody else. While there is
 * no session the name is resolved again and again, and each time a new socket takes the next
 * address, and whichever address this machine now has.
 */
#include <errno.h>
#include <netdb.h>
#include <unistd.h>

#include "base/backoff.h"
#include "base/clock.h"
#include "base/memory.h"
#include "daemon/links/resolver.h"
#include "daemon/links/udp_internal.h"
#include "wire/wire.h"

#define CALL_GAP_MIN (400 * MILLISECOND)
#define CALL_GAP_MAX (8 * SECOND)

/* At first it calls more often than a peer that has restarted waits for other nodes. */
#define EAGER_GAP  (1500 * MILLISECOND)
#define EAGER_TIME (5 * MINUTE)

#define RESOLVE_GAP_MIN (2 * SECOND)
#define RESOLVE_GAP_MAX (16 * SECOND)
#define BEACON_MISSED   (22 * SECOND)
#define TRYING_TIME     (5 * SECOND)

/* Invites the other end to a handshake or, within a session, to note this address. */
static void call(struct dial *dial)
{
	struct udp *udp = dial->udp;
	struct wire *wire = route_wire(node_route(udp->node));

	dial->call_gap = backoff_next(dial->call_gap, CALL_GAP_MIN,
	                              clock_now() - dial->down_since < EAGER_TIME ? EAGER_GAP
	                                                                          : CALL_GAP_MAX);
	dial->call_at = clock_now() + dial->call_gap;
	udp->calling = dial;
	if (wire_link_is_up(wire, UDP_LINK))
		wire_solicit(wire, UDP_LINK, MAC_BROADCAST);
	udp->calling = NULL;
}

static void on_datagrams(evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct dial *dial = arg;

	udp_receive(dial->udp, fd, dial);
}

static bool connect_to(struct dial *dial, const union ip_address *address)
{
	int fd = datagram_connect(address);

	if (fd < 0) {
		dial->error = errno;
		return false;
	}
	udp_close(&dial->readable);
	dial->readable = event_new(dial->udp->base, fd, EV_READ | EV_PERSIST, on_datagrams, dial);
	event_add(dial->readable, NULL);
	dial->remote.flow.fd = fd;
	dial->address = *address;
	dial->broken = false;
	return true;
}

static void on_resolved(evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct dial *dial = arg;
	struct resolved resolved;

	if (read(fd, &resolved, sizeof(resolved)) != (ssize_t)sizeof(resolved))
		resolved = (struct resolved){ .error = EAI_AGAIN };
	udp_close(&dial->resolving);
	dial->lookup_error = resolved.error;
	dial->resolve_gap = backoff_next(dial->resolve_gap, RESOLVE_GAP_MIN, RESOLVE_GAP_MAX);
	dial->resolve_at = clock_now() + dial->resolve_gap;
	if (dial->up || !dial->udp->node)
		return;
	/* While the name has no answer, the last address is still the best guess. */
	if (resolved.count == 0 && dial->readable)
		resolved.addresses[resolved.count++] = dial->address;
	for (unsigned i = 0; i < resolved.count; i++) {
		if (connect_to(dial, &resolved.addresses[dial->turn++ % resolved.count])) {
			node_set_time(dial->udp->node, clock_now());
			call(dial);
			return;
		}
	}
}

static void start_resolving(struct dial *dial)
{
	int fd = resolve_later(&dial->name);

	if (fd < 0) {
		dial->error = errno;
		return;
	}
	dial->resolving = event_new(dial->udp->base, fd, EV_READ, on_resolved, dial);
	event_add(dial->resolving, NULL);
}

static void follow_session(struct dial *dial, usec_t now)
{
	struct udp *udp = dial->udp;
	const struct neighbour *other = udp_knows(udp, dial->remote.mac)
	                                        ? wire_contact(route_wire(node_route(udp->node)),
	                                                       UDP_LINK, dial->remote.mac)
	                                        : NULL;
	bool up = other && !dial->broken && now - other->heard_at < BEACON_MISSED;

	if (up == dial->up)
		return;
	dial->up = up;
	dial->error = 0;
	dial->down_since = now;
	dial->call_gap = dial->resolve_gap = dial->call_at = dial->resolve_at = 0;
	if (up)
		dial->self = false;
	else
		dial->turn--; /* the address that worked comes first */
}

void dial_tick(struct dial *dial)
{
	usec_t now = clock_now();

	/* An idle session would otherwise go on at the old address until its next beacon. */
	if (dial->up && datagram_source_has_changed(dial->remote.flow.fd, &dial->address))
		dial->broken = true;
	follow_session(dial, now);
	if (dial->up)
		return;
	if (!dial->resolving && now >= dial->resolve_at)
		start_resolving(dial);
	if (now >= dial->call_at && dial->readable && !dial->self)
		call(dial);
}

void dial_take_empty(struct dial *dial, struct mac from)
{
	dial->self = mac_equal(from, dial->udp->info.mac);
	/* It has restarted, or this node's address has changed. Anyone on the path could say so. */
	if (!dial->self && clock_now() >= dial->call_at)
		call(dial);
}

void dial_take_error(struct dial *dial, int error)
{
	if (error == EAGAIN || error == ENOBUFS || error == EINTR || error == EMSGSIZE)
		return;
	dial->error = error;
	/* A connected socket keeps the address that it began with, though the machine has lost it.
	 */
	dial->broken |= error == EINVAL || error == ENETUNREACH || error == EADDRNOTAVAIL;
}

struct dial *dial_create(struct udp *udp, const struct host_port *name)
{
	struct dial *dial = mem_alloc(sizeof(*dial));

	dial->udp = udp;
	dial->name = *name;
	dial->remote.dial = dial;
	dial->remote.flow.fd = -1;
	dial->down_since = clock_now();
	TAILQ_INSERT_TAIL(&udp->remotes, &dial->remote, entry);
	return dial;
}

void dial_destroy(struct dial *dial)
{
	struct udp *udp = dial->udp;
	struct neighbour *other = udp->node && dial->remote.proven
	                                  ? wire_contact(route_wire(node_route(udp->node)),
	                                                 UDP_LINK, dial->remote.mac)
	                                  : NULL;

	if (other)
		wire_part(other);
	TAILQ_REMOVE(&udp->remotes, &dial->remote, entry);
	udp_close(&dial->readable);
	udp_close(&dial->resolving);
	free(dial);
}

static enum dial_state state_of(const struct dial *dial)
{
	if (dial->up || dial->self)
		return dial->up ? DIAL_UP : DIAL_SELF;
	if (dial->udp->node && udp_knows(dial->udp, dial->remote.mac) && !dial->broken)
		return DIAL_UP;
	if (dial->lookup_error != 0)
		return DIAL_UNRESOLVED;
	if (clock_now() - dial->down_since < TRYING_TIME)
		return DIAL_TRYING;
	return !dial->readable && dial->resolving && dial->error == 0 ? DIAL_UNRESOLVED
	                                                              : DIAL_SILENT;
}

bool udp_report(const struct udp *udp, unsigned number, struct dial_report *out)
{
	if (number >= udp->dial_count)
		return false;

	const struct dial *dial = udp->dials[number];

	*out = (struct dial_report){ .name = &dial->name, .state = state_of(dial) };
	if (dial->readable)
		ip_address_text(&dial->address, out->address);
	if (out->state == DIAL_UNRESOLVED)
		out->cause = dial->lookup_error ? gai_strerror(dial->lookup_error)
		                                : "no name server answers";
	else if (out->state == DIAL_SILENT && dial->error != 0)
		out->cause = strerror(dial->error);
	return true;
}
