/*
 * A peer is verified with hellos, and probed with them when it falls
 * silent. Death is a count of unanswered hellos, not a span of time, so a node that was itself
 * stalled blames nobody.
 */
#include "base/backoff.h"
#include "base/memory.h"
#include "wire/internal.h"

#define UNVERIFIED_MAX   64 /* on each link */
#define VERIFY_HELLOS    8
#define VERIFY_DOUBLINGS 4
#define VERIFY_STEP      (60 * MILLISECOND)

#define PROBE_HELLOS             16
#define PROBE_ROUNDS_MAX         4
#define PROBE_INTERVAL           (150 * MILLISECOND)
#define PROBE_INTERVAL_CONGESTED (2 * SECOND)

/* On a routed link. The spread lets one end's probe serve both. */
#define ROUTED_SILENCE        (90 * SECOND)
#define ROUTED_SILENCE_SPREAD (20 * SECOND)
#define CONTACT_LIFE          (10 * MINUTE)
#define BULK                  512 /* bytes */

/* Its neighbour is first in a peer, so the set's items are the entries themselves. */
static struct peer *peer_of_entry(const void *entry)
{
	return entry ? (void *)((const char *)entry - offsetof(struct peer, entry)) : NULL;
}

static int by_address(const void *key, const void *item)
{
	const struct peer *a = key, *b = peer_of_entry(item);
	int order = COMPARE(a->port->number, b->port->number);

	if (order == 0)
		order = memcmp(a->neighbour.mac.octets, b->neighbour.mac.octets, MAC_SIZE);
	return order != 0 ? order : COMPARE(a->session, b->session);
}

static struct peer *if_at(struct peer *peer, const struct port *port, struct mac mac)
{
	return peer && peer->port == port && mac_equal(peer->neighbour.mac, mac) ? peer : NULL;
}

struct peer *peer_first_at(struct port *port, struct mac mac)
{
	struct peer key = { .port = port, .neighbour.mac = mac };

	return if_at(peer_of_entry(set_seek(&port->wire->peers, &key, by_address)), port, mac);
}

struct peer *peer_next_at(struct peer *peer)
{
	return if_at(peer_of_entry(set_next(&peer->entry)), peer->port, peer->neighbour.mac);
}

void peer_send_hello(struct peer *peer, bool ask, const struct hello *question)
{
	const struct wire *wire = peer->port->wire;
	struct hello hello = {
		.flags = (uint8_t)((ask ? HELLO_ASK : 0) | (question ? HELLO_ANSWER : 0)),
		.to_session = peer->session,
		.token = peer->our_token,
		.echo = peer->its_token,
		.mtu = (uint16_t)port_mtu(peer->port),
		.routing = wire->routing,
		.level = wire->level,
		.stamp_echo = question ? question->stamp : 0,
	};

	if (peer->neighbour.routed && !peer->neighbour.kept)
		hello.flags |= HELLO_CONTACT;
	if (ask) {
		meter_ask(peer);
		peer->asked_at = wire->timers->now;
		hello.stamp = (uint32_t)wire->timers->now;
	}
	memcpy(hello.name, wire->name, sizeof(hello.name));
	port_send_beacon(peer->port, peer->neighbour.mac, &hello);
}

static bool is_mere_contact(const struct peer *peer)
{
	return peer->neighbour.routed && !peer->shown;
}

static usec_t silence_allowed(const struct peer *peer)
{
	if (!peer->neighbour.routed || peer->state != PEER_UP)
		return SILENCE_MAX;
	return peer->shown ? ROUTED_SILENCE + (usec_t)(peer->our_token % ROUTED_SILENCE_SPREAD)
	                   : CONTACT_LIFE;
}

static usec_t patience_left(const struct peer *peer)
{
	return peer->neighbour.heard_at + silence_allowed(peer) - peer->timer.timers->now;
}

bool peer_given_up(const struct peer *peer)
{
	return peer->state == PEER_UNVERIFIED && peer->hellos >= VERIFY_HELLOS;
}

void peer_give_up(struct peer *peer)
{
	peer->hellos = VERIFY_HELLOS;
	timer_start(&peer->timer, patience_left(peer));
}

void peer_identify(struct peer *peer, const struct frame_header *header)
{
	struct wire *wire = peer->port->wire;

	set_remove(&wire->peers, &peer->entry);
	peer->session = header->session;
	set_add(&wire->peers, &peer->entry, peer, by_address);
	peer->hellos = MIN(peer->hellos, 1);
	timer_start_within(&peer->timer, port_stretch(peer->port, VERIFY_STEP));
}

void peer_verify(struct peer *peer, usec_t delay)
{
	peer->hellos = MIN(peer->hellos, VERIFY_HELLOS - 1);
	timer_start_within(&peer->timer, delay);
}

/* A routed link retries by itself, so there silence more often means a queue than a loss. */
static usec_t verify_wait(const struct peer *peer, unsigned hellos)
{
	usec_t wait = port_stretch(peer->port, VERIFY_STEP);

	return peer->neighbour.routed ? backoff_after(wait, hellos - 1, wait << VERIFY_DOUBLINGS)
	                              : wait * hellos;
}

static void check_unverified(struct peer *peer)
{
	struct wire *wire = peer->port->wire;
	bool needless = peer->optional && wire->hooks.is_near(wire->hooks.arg, peer->neighbour.id);

	if (needless || patience_left(peer) <= 0) {
		peer_drop(peer);
	} else if (peer_given_up(peer)) {
		timer_start(&peer->timer, patience_left(peer));
	} else {
		usec_t wait = verify_wait(peer, ++peer->hellos);

		timer_start(&peer->timer, rng_between(wire->rng, wait, wait * 3 / 2));
		peer_send_hello(peer, true, NULL);
	}
}

/* On a routed link large frames can queue for seconds before an answer tells of it. */
static bool may_be_queued(const struct peer *peer)
{
	return peer->neighbour.routed && !peer->confirming &&
	       peer->channel->outbox.in_flight >= BULK;
}

/* A link that was poor before it fell silent gets more chances. */
static unsigned hellos_allowed(const struct peer *peer)
{
	if (is_mere_contact(peer))
		return PROBE_HELLOS / 2;
	if (peer->neighbour.proofs_owed > 0)
		return 2 * PROBE_HELLOS;

	unsigned rounds = MAX(MIN(peer->tries_at_probe, PROBE_ROUNDS_MAX), 1);

	if ((peer->neighbour.routed && peer->port->wire->patient) || may_be_queued(peer))
		rounds = MAX(rounds, 2);
	return rounds * (peer->confirming ? PROBE_HELLOS / 2 : PROBE_HELLOS);
}

/* Grades lag behind, so while its other end is heard, a link gets the time of a poor one. */
static bool has_failed_probe(const struct peer *peer)
{
	bool patient = !peer->clean_at_probe && peer->neighbour.proofs_owed == 0 &&
	               peer->hellos < PROBE_ROUNDS_MAX * PROBE_HELLOS;

	return peer->hellos - (patient ? peer->hellos_when_heard : 0) >= hellos_allowed(peer);
}

static bool is_silent_on_path(const struct peer *peer)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;

	return peer->neighbour.routed && peer->state != PEER_GONE && peer->hellos > 1 &&
	       hooks->has_path(hooks->arg, peer->port->number, peer->neighbour.mac);
}

/*
 * Radios that are overloaded from one moment to the next pass no answer by which to time the queue.
 * But daemons seldom die together while their routers live, so a second silent one is a sign of it.
 */
bool peer_may_be_congested(const struct peer *peer)
{
	const struct peer *other;

	if (!peer->port->wire->patient || !is_silent_on_path(peer))
		return false;
	TAILQ_FOREACH (other, &peer->port->wire->by_age, by_age) {
		if (other->port == peer->port &&
		    !mac_equal(other->neighbour.mac, peer->neighbour.mac) &&
		    is_silent_on_path(other))
			return true;
	}
	return false;
}

static usec_t probe_wait(const struct peer *peer)
{
	usec_t wait = peer_may_be_congested(peer) ? PROBE_INTERVAL_CONGESTED : PROBE_INTERVAL;

	/* A path's lag falls slowly. Its last trip, or a successor's handshake, knows better. */
	if (peer->displaced_at != NEVER || peer->channel->outbox.was_quick)
		return port_stretch(peer->port, wait);
	return outbox_stretch(&peer->channel->outbox, wait, peer->timer.timers->now);
}

static void check_neighbour(struct peer *peer)
{
	if (peer->hellos == 0 || peer->neighbour.heard_at > peer->asked_at)
		peer->hellos_when_heard = peer->hellos;
	if (!peer->probing && patience_left(peer) > 0) {
		timer_start(&peer->timer, patience_left(peer));
	} else if (!peer->probing && is_mere_contact(peer)) {
		peer_drop(peer);
	} else if (has_failed_probe(peer)) {
		peer_drop(peer);
		if (peer->neighbour.routed)
			contact_failed(peer->port, peer->neighbour.mac);
	} else {
		if (peer->hellos == 0) {
			peer->tries_at_probe = peer->tries;
			peer->clean_at_probe = loss_is_known_low(peer);
		}
		peer->probing = true;
		peer->hellos++;
		timer_start(&peer->timer, probe_wait(peer));
		peer_send_hello(peer, true, NULL);
	}
}

static void return_message(void *arg, struct bytes message)
{
	const struct peer *peer = arg;
	const struct wire_hooks *hooks = &peer->port->wire->hooks;

	hooks->returned(hooks->arg, peer->neighbour.id, message);
}

static void finish_peer(struct peer *peer)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;
	bool stale = peer->port->wire->timers->now < peer->stale_until;

	if (peer->shown) {
		log_debug("%s: lost neighbour %s", peer->port->info.name, peer->neighbour.name);
		hooks->routing->down(hooks->router, &peer->neighbour);
	}
	if (peer->accepted)
		channel_close(peer->channel, peer->stuck || stale ? NULL : return_message);
	peer_free(peer);
}

void wire_note_pause(struct wire *wire)
{
	struct peer *peer;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		if (peer->accepted && outbox_waiting(&peer->channel->outbox))
			peer->stale_until = wire->timers->now + MINUTE;
	}
}

static void on_timer(void *arg)
{
	struct peer *peer = arg;

	if (peer->state == PEER_UNVERIFIED)
		check_unverified(peer);
	else if (peer->state == PEER_UP)
		check_neighbour(peer);
	else
		finish_peer(peer);
}

/* Only one that had its chance gives way, which also limits the hellos that replays can cause. */
static bool evict_unverified(struct port *port)
{
	struct peer *peer;

	TAILQ_FOREACH (peer, &port->wire->by_age, by_age) {
		if (peer->port == port && peer_given_up(peer)) {
			peer_drop(peer);
			return true;
		}
	}
	return false;
}

static bool has_room(struct port *port)
{
	const struct wire *wire = port->wire;
	size_t count = 0;

	for (unsigned i = 0; i < LINKS_MAX; i++)
		count += wire->ports[i] ? wire->ports[i]->neighbours + wire->ports[i]->unverified
		                        : 0;
	return (count < NEIGHBOURS_MAX && port->unverified < UNVERIFIED_MAX) ||
	       evict_unverified(port);
}

struct peer *peer_create(struct port *port, const struct frame_header *header, uint64_t id)
{
	if (!has_room(port))
		return NULL;

	struct wire *wire = port->wire;
	struct peer *peer = mem_alloc(sizeof(*peer));

	peer->neighbour.id = id;
	peer->neighbour.link = port->number;
	peer->neighbour.heard_at = wire->timers->now;
	peer->neighbour.routed = port->info.routed;
	peer->neighbour.tries = peer->tries = 1;
	peer->port = port;
	peer->neighbour.mac = header->from;
	peer->session = header->session;
	peer->displaced_at = NEVER;
	peer->uses_member_key = header->by_member_key;
	while (peer->our_token == 0)
		peer->our_token = rng_u64(wire->rng);
	replay_init(&peer->long_frames, header->counter);
	timer_init(&peer->timer, wire->timers, on_timer, peer);
	meter_init(peer);
	set_add(&wire->peers, &peer->entry, peer, by_address);
	TAILQ_INSERT_TAIL(&wire->by_age, peer, by_age);
	port->unverified++;
	return peer;
}

void peer_drop(struct peer *peer)
{
	if (peer->state == PEER_GONE)
		return;
	if (peer->state == PEER_UP) {
		peer->port->neighbours--;
		loss_remember(peer);
	} else {
		peer->port->unverified--;
	}
	peer->state = PEER_GONE;
	set_remove(&peer->port->wire->peers, &peer->entry);
	timer_start(&peer->timer, 0);
}

void peer_free(struct peer *peer)
{
	peer_drop(peer);
	timer_stop(&peer->timer);
	timer_stop(&peer->meter.timer);
	broadcast_discard(peer);
	path_mtu_free(&peer->path_mtu);
	if (peer->channel)
		channel_close(peer->channel, NULL);
	TAILQ_REMOVE(&peer->port->wire->by_age, peer, by_age);
	free(peer->channel);
	free(peer);
}

void peer_probe(struct peer *peer)
{
	if (peer->state != PEER_UP || peer->probing)
		return;
	peer->probing = true;
	timer_start(&peer->timer, rng_between(peer->port->wire->rng, 0, PROBE_INTERVAL / 3));
}

void wire_confirm(struct neighbour *neighbour)
{
	struct peer *peer = (struct peer *)neighbour;

	peer_probe(peer);
	peer->confirming = peer->probing && peer->neighbour.routed;
}

void peer_tell(struct peer *peer)
{
	peer->untold = true;
	peer->untold_since = (uint32_t)peer->timer.timers->now;
	peer_probe(peer);
}

void peer_answered(struct peer *peer)
{
	if (peer->neighbour.proofs_owed > 0)
		return;
	peer->probing = peer->untold;
	peer->confirming = false;
	peer->hellos = 0;
}

static void transmit_frame(void *peer, struct bytes body)
{
	meter_count(peer, body.size + FRAME_SHORT_OVERHEAD, 0);
	port_send_short(peer, body);
}

static void transmit_body(void *arg, struct bytes body, bool resent)
{
	struct peer *peer = arg;

	if (peer->state != PEER_UP)
		return;
	peer->port->wire->status.frames_resent += resent;
	if (MIN(peer->neighbour.level, peer->port->wire->level) == 0)
		transmit_frame(peer, body);
	else
		path_mtu_send(&peer->path_mtu, body, resent, peer->timer.timers->now,
		              port_stretch(peer->port, PROBE_INTERVAL));
}

static void deliver_message(void *arg, struct bytes message)
{
	struct peer *peer = arg;
	const struct wire *wire = peer->port->wire;

	if (!peer->accepted)
		return;
	if (message.data[0] != WIRE_TRUST_MESSAGE)
		wire->hooks.receive(wire->hooks.arg, &peer->neighbour, message);
	else if (wire->trust_hooks)
		wire->trust_hooks->receive(wire->trust, &peer->neighbour, message);
}

static void report_health(void *arg, enum channel_health health)
{
	struct peer *peer = arg;
	struct wire *wire = peer->port->wire;

	if (health == CHANNEL_ANSWERED) {
		peer_answered(peer);
	} else if (health == CHANNEL_SILENT) {
		peer_probe(peer);
	} else {
		if (log_allowed(&wire->stuck_log, wire->timers->now))
			log_warning(
				"%s: %s answers but takes no data; does the link carry %zu bytes?",
				peer->port->info.name, peer->neighbour.name, peer_mtu(peer));
		peer->stuck = true;
		peer_drop(peer);
	}
}

static void take_sample(void *peer, bool lost)
{
	meter_sample(peer, lost);
	loss_sample(peer, lost);
}

void peer_establish(struct peer *peer, uint32_t counter, size_t mtu)
{
	static const struct channel_hooks hooks = { transmit_body, deliver_message, report_health,
		                                    take_sample };
	struct wire *wire = peer->port->wire;

	peer->state = PEER_UP;
	peer->up_at = wire->timers->now;
	peer->port->unverified--;
	peer->port->neighbours++;
	TAILQ_REMOVE(&wire->by_age, peer, by_age);
	TAILQ_INSERT_HEAD(&wire->by_age, peer, by_age);

	replay_init(&peer->long_frames, counter);
	replay_init(&peer->short_frames, 0); /* no short frame can be older than our token */
	path_mtu_init(&peer->path_mtu, MIN(mtu, port_mtu(peer->port)) - FRAME_SHORT_OVERHEAD,
	              transmit_frame, peer);
	peer->channel = mem_alloc(sizeof(*peer->channel));
	channel_open(peer->channel, peer->path_mtu.link, wire->timers, &peer->port->lag,
	             &wire->usage, &hooks, peer);
	peer->channel->outbox.routed = peer->neighbour.routed;
	loss_note_answer(peer);
	peer_answered(peer);
	timer_start(&peer->timer, SILENCE_MAX);
	loss_recall(peer);
	if (peer->neighbour.proofs_owed > 0)
		peer_probe(peer);
}
