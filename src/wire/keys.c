/*
 * Which key seals a frame, and which may open one. While a mesh moves from the shared key to the
 * members' key, a node has both, and answers each peer in the one that the peer uses.
 */
#include <assert.h>
#include <sodium.h>

#include "wire/internal.h"

void wire_set_keys(struct wire *wire, const uint8_t *key, const uint8_t *spare)
{
	frame_derive_key(&wire->keys.shared[0], key);
	frame_derive_key(&wire->keys.shared[1], spare ? spare : key);
	wire->keys.shared_count = spare ? 2 : 1;
}

static bool any_node(UNUSED void *arg, UNUSED uint64_t id)
{
	return true;
}

void wire_set_member_keys(struct wire *wire, const uint8_t *const *keys, size_t count, bool shared)
{
	assert(count <= WIRE_KEYS_MAX);
	sodium_memzero(wire->keys.members, sizeof(wire->keys.members));
	for (size_t i = 0; i < count; i++)
		frame_derive_key(&wire->keys.members[i], keys[i]);
	if (!shared && !wire->keys.members_only)
		wire_announce(wire, 20 * MILLISECOND, true);
	wire->keys.member_count = count;
	wire->keys.members_only = !shared;
	if (!shared && count == 0)
		wire_drop_nodes(wire, any_node, NULL);
}

void wire_drop_nodes(struct wire *wire, bool (*chosen)(void *arg, uint64_t id), void *arg)
{
	struct peer *peer;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		if (chosen(arg, peer->neighbour.id))
			peer_drop(peer);
	}
}

void wire_set_trust(struct wire *wire, const struct wire_trust_hooks *hooks, void *arg)
{
	wire->trust_hooks = hooks;
	wire->trust = arg;
}

size_t keys_for_sealing(struct port *port, struct mac to, const struct frame_key *out[2])
{
	const struct frame_keys *keys = &port->wire->keys;
	bool to_all = mac_equal(to, MAC_BROADCAST);
	bool members = keys->member_count > 0, shared = !keys->members_only;
	size_t count = 0;

	if (members && shared) {
		const struct peer *peer;
		size_t moved = 0, unmoved = 0;

		TAILQ_FOREACH (peer, &port->wire->by_age, by_age) {
			if (peer->port == port && peer->session != 0 &&
			    (to_all || mac_equal(peer->neighbour.mac, to)))
				++*(peer->uses_member_key ? &moved : &unmoved);
		}
		members = moved > 0 || (!to_all && unmoved == 0);
		shared = to_all || unmoved > 0 || moved == 0;
	}
	if (shared)
		out[count++] = &keys->shared[0];
	if (members)
		out[count++] = &keys->members[0];
	return count;
}

struct bytes keys_open(struct wire *wire, struct frame *frame, uint8_t space[FRAME_MAX])
{
	const struct frame_keys *keys = &wire->keys;
	struct bytes body = NO_BYTES;

	for (size_t i = 0; !keys->members_only && i < keys->shared_count && body.size == 0; i++) {
		body = frame_open(frame, &keys->shared[i], space);
		wire->status.frames_spare_key += i > 0 && body.size > 0;
	}
	for (size_t i = 0; i < keys->member_count && body.size == 0; i++) {
		body = frame_open(frame, &keys->members[i], space);
		frame->header.by_member_key = body.size > 0;
	}
	return body;
}
