/*
 * Knocks: the frames of two nodes that share no frame key. Each says how its sender stands, and may
 * carry the one thing that the other needs next: a handover, an entry, a revocation, or the key.
 * The nodes take turns until neither has more to give. One exchange thus serves a newcomer, a
 * router that was off, a new key, and two meshes that meet.
 *
 * Nothing in a knock is believed but what is signed or boxed, and no exchange has any state. All
 * knocks have one size and get at most one reply, and the costly checks are rationed.
 */
#include "base/backoff.h"
#include "base/hash.h"
#include "trust/internal.h"

#define ROUND_FIRST  (100 * MILLISECOND)
#define ROUND_MAX    (30 * SECOND)
#define LONE_ROUNDS  10 /* after which a node with a key waits until it hears something */
#define RESUME_AFTER (500 * MILLISECOND) /* an exchange that was getting somewhere */
#define TURNS_MAX    UINT8_MAX

/*
 * A broadcast floods a routed link, so there most rounds go to the member that was last heard. A
 * node with a key needs none: its own frames, which do not open, make others knock.
 */
#define FLOOD_EVERY 4

/* About so many members answer what a routed link has flooded. */
#define ANSWERS      6
#define FLOODED_COST (30 * SECOND) /* between two knocks that such frames cause */

/* A source address has one of the lanes, and each of these bars its lane for a while. */
#define FORGERY_COST   (2 * SECOND)
#define AGREEMENT_COST (250 * MILLISECOND)
#define UNOPENED_COST  (2 * SECOND)

#define REPLY_COST  (10 * MILLISECOND)
#define REPLY_BURST SECOND

#define STRANGER_LIFE (150 * SECOND)

/* The numbers are on the wire. */
enum cargo {
	CARGO_NAME,
	CARGO_ENTRY,
	CARGO_GRANT,
};

struct knock {
	bool to_all;
	uint8_t turn;
	struct identity sender;
	struct list_state state;
	uint64_t own_rank, your_rank; /* of the entries that the sender has; 0 for none */
	uint16_t next_revocation;
	enum cargo cargo;
	struct list_entry entry;
	struct bytes grant;
	char name[NODE_NAME_MAX + 1];
};

static uint64_t rank_of(const struct member *member)
{
	return member && !member->stale ? list_entry_rank(&member->entry) : 0;
}

static size_t lane_of(const struct trust *trust, struct mac mac)
{
	return (size_t)(hash_add(trust->lane_salt, mac_number(mac)) % LANES);
}

/* False while it is barred. */
static bool charge(const struct trust *trust, usec_t *free_from, usec_t cost)
{
	usec_t now = core_now(trust->core);

	if (now < *free_from)
		return false;
	*free_from = now + cost;
	return true;
}

/* `cargo` is empty for the name. */
static void send_knock(struct trust *trust, unsigned link, struct mac to, unsigned turn,
                       const struct member *peer, struct bytes cargo)
{
	struct identity own = trust_get_status(trust->core).identity;
	struct list_state state = state_of(trust);
	struct buf frame = { 0 };

	buf_put_u8(&frame, WIRE_KNOCK_LEAD);
	buf_put_u8(&frame, mac_equal(to, MAC_BROADCAST));
	buf_put_u8(&frame, (uint8_t)turn);
	identity_write(&frame, &own);
	state_write(&frame, &state);
	buf_put_varint(&frame, rank_of(trust->own));
	buf_put_varint(&frame, rank_of(peer));
	buf_put_u16(&frame, (uint16_t)(trust->revocations + trust->next_revocation));
	buf_put(&frame, cargo);
	if (cargo.size == 0) {
		buf_put_u8(&frame, CARGO_NAME);
		buf_put_blob(&frame, bytes_of_string(trust->core->name));
	}
	while (frame.size < WIRE_KNOCK_SIZE)
		buf_put_u8(&frame, 0);
	wire_send_knock(trust->wire, link, to, buf_bytes(&frame));
	buf_free(&frame);
}

static bool read_knock(struct knock *knock, struct bytes frame)
{
	struct cursor in = cursor_of(frame);

	cursor_u8(&in);
	*knock = (struct knock){ .to_all = cursor_u8(&in) };
	knock->turn = cursor_u8(&in);
	knock->sender = identity_read(&in);
	knock->state = state_read(&in);
	knock->own_rank = cursor_varint(&in);
	knock->your_rank = cursor_varint(&in);
	knock->next_revocation = cursor_u16(&in);
	knock->cargo = (enum cargo)cursor_bounded(&in, CARGO_GRANT);
	if (knock->cargo == CARGO_NAME)
		cursor_string(&in, knock->name, sizeof(knock->name));
	else if (knock->cargo == CARGO_ENTRY)
		knock->entry = list_entry_read(&in);
	else
		knock->grant = cursor_take(&in, GRANT_SIZE);
	return !in.failed && frame.size >= WIRE_KNOCK_SIZE;
}

void knock_at(struct trust *trust, unsigned link, struct mac to, const struct member *peer)
{
	send_knock(trust, link, to, 0, peer, NO_BYTES);
}

static void knock_everywhere(void *arg)
{
	struct trust *trust = arg;
	bool keyed = trust->ring_size > 0 || trust->shared;
	usec_t pause = backoff_after(ROUND_FIRST, ++trust->rounds, ROUND_MAX);

	if (keyed && (wire_first(trust->wire) || trust->rounds > LONE_ROUNDS))
		return;
	timer_start(&trust->knock, rng_between(trust->core->rng, pause * 3 / 4, pause));
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		bool known = mac_number(trust->last_heard[link]) != 0;

		if (!wire_link_is_up(trust->wire, link))
			continue;
		if (!wire_link_info(trust->wire, link)->routed ||
		    (!keyed && trust->rounds % (known ? 4 * FLOOD_EVERY : FLOOD_EVERY) == 0))
			knock_at(trust, link, MAC_BROADCAST, NULL);
		else if (known)
			knock_at(trust, link, trust->last_heard[link], NULL);
	}
}

void knocks_restart(struct trust *trust)
{
	trust->rounds = 0;
	if (trust->active)
		timer_start(&trust->knock, rng_between(trust->core->rng, 0, ROUND_FIRST));
	else
		timer_stop(&trust->knock);
}

static bool is_chosen(struct trust *trust, unsigned link, bool to_all)
{
	return !to_all || !wire_link_info(trust->wire, link)->routed ||
	       rng_u64(trust->core->rng) % MAX(trust->core->members, 1) < ANSWERS;
}

void knock_note_unopened(void *arg, unsigned link, struct mac from, bool to_all)
{
	struct trust *trust = arg;
	bool flooded = to_all && wire_link_info(trust->wire, link)->routed;

	/* A node that solicits is near, and the source of a flood may be anywhere. */
	if (!flooded || mac_number(trust->last_heard[link]) == 0)
		trust->last_heard[link] = from;
	if (is_chosen(trust, link, to_all) &&
	    (!flooded || charge(trust, &trust->floods_from, FLOODED_COST)) &&
	    charge(trust, &trust->knocks_from[lane_of(trust, from)], UNOPENED_COST))
		knock_at(trust, link, from, NULL);
}

/* An address has one place. When all are taken it gets any, so nobody can keep one for good. */
static void note_stranger(struct trust *trust, unsigned link, struct mac from,
                          const struct knock *knock)
{
	usec_t now = core_now(trust->core);
	struct stranger *place = &trust->strangers[rng_u64(trust->core->rng) % STRANGERS_MAX];

	for (struct stranger *each = trust->strangers; each < trust->strangers + STRANGERS_MAX;
	     each++) {
		if (each->link == link && mac_equal(each->mac, from)) {
			place = each;
			break;
		}
		if (each->until <= now)
			place = each;
	}
	*place = (struct stranger){ { knock->sender, "" }, link, from, now + STRANGER_LIFE };
	memcpy(place->newcomer.name, knock->name, sizeof(knock->name));
}

static void write_entry(struct buf *cargo, const struct list_entry *entry)
{
	if (entry) {
		buf_put_u8(cargo, CARGO_ENTRY);
		list_entry_write(cargo, entry);
	}
}

void knock_at_newcomer(struct trust *trust, const struct member *member)
{
	for (struct stranger *each = trust->strangers; each < trust->strangers + STRANGERS_MAX;
	     each++) {
		if (each->until > core_now(trust->core) &&
		    key_equal(&each->newcomer.identity.key, &member->entry.identity.key)) {
			each->until = 0;
			if (is_chosen(trust, each->link, true))
				knock_at(trust, each->link, each->mac, member);
		}
	}
}

static bool may_agree(struct trust *trust, const struct member *peer, struct mac from)
{
	return peer->has_box_key ||
	       charge(trust, &trust->checks_from[lane_of(trust, from)], AGREEMENT_COST);
}

/* False if the exchange should end, because it brought something that cannot be used. */
static bool unload(struct trust *trust, unsigned link, struct mac from, const struct knock *knock)
{
	struct member *peer = list_find(trust, &knock->sender.key);
	usec_t *lane = &trust->checks_from[lane_of(trust, from)];

	if (knock->cargo == CARGO_NAME)
		return true;
	if (knock->cargo == CARGO_GRANT) {
		if (member_is_admitted(peer) && member_is_admitted(trust->own) &&
		    may_agree(trust, peer, from) && keys_take_grant(trust, peer, knock->grant)) {
			trust->has_granter = true;
			trust->granter_link = link;
			trust->granter = from;
			wire_seek(trust->wire, link, from);
		}
		return false;
	}
	if (!list_wants(trust, &knock->entry)) {
		trust->next_revocation += knock->entry.term > 0;
		return true;
	}
	if (core_now(trust->core) < *lane)
		return false;
	if (list_take(trust, &knock->entry) != ENTRY_TAKEN) {
		charge(trust, lane, FORGERY_COST);
		return false;
	}
	trust->rounds = FLOOD_EVERY;
	timer_start(&trust->knock, RESUME_AFTER + wire_lag(trust->wire));
	return true;
}

/* Writes what the sender needs next, if anything. True if this node may need something of it. */
static bool load(struct trust *trust, struct mac from, const struct knock *knock, struct buf *cargo)
{
	struct member *peer = list_find(trust, &knock->sender.key);
	struct list_state own = state_of(trust);

	if (knock->state.authority != own.authority) {
		write_entry(cargo, list_handover_from(trust, knock->state.authority));
		return knock->turn == 0 || knock->cargo == CARGO_ENTRY;
	}
	if (rank_of(peer) > knock->own_rank) {
		write_entry(cargo, &peer->entry);
		return false;
	}
	if (knock->own_rank == 0)
		return false;
	if (knock->state.key == own.key && own.key != NO_KEY)
		return false;
	if (rank_of(trust->own) > knock->your_rank)
		write_entry(cargo, &trust->own->entry);
	if (cargo->size > 0 || !member_is_admitted(trust->own) || !member_is_admitted(peer))
		return !member_is_admitted(trust->own) || rank_of(peer) < knock->own_rank;
	if (knock->state.label != own.label) {
		write_entry(cargo, list_revocation(trust, knock->next_revocation));
		return true;
	}
	trust->next_revocation = 0;
	if (own.key < knock->state.key && may_agree(trust, peer, from)) {
		buf_put_u8(cargo, CARGO_GRANT);
		if (!keys_grant(trust, peer, cargo))
			cargo->size = 0;
	} else if (own.key == NO_KEY && knock->state.key == NO_KEY) {
		trust->peer_lacks_key = true;
		if (!timer_running(&trust->wait))
			keys_review(trust);
	}
	return knock->state.key < own.key;
}

static bool may_reply(struct trust *trust)
{
	usec_t now = core_now(trust->core);

	if (trust->replies_from > now)
		return false;
	trust->replies_from = MAX(trust->replies_from, now - REPLY_BURST) + REPLY_COST;
	return true;
}

void knock_input(void *arg, unsigned link, struct mac from, struct bytes frame)
{
	struct trust *trust = arg;
	struct buf cargo = { 0 };
	struct knock knock;

	if (!read_knock(&knock, frame) || key_equal(&knock.sender.key, &trust->pair.key))
		return;
	if (knock.state.key != NO_KEY && !knock.to_all)
		trust->last_heard[link] = from;
	if (knock.cargo == CARGO_NAME && knock.own_rank == 0 &&
	    knock.state.authority == key_fingerprint(&trust->authority) &&
	    rank_of(list_find(trust, &knock.sender.key)) == 0)
		note_stranger(trust, link, from, &knock);
	if (!is_chosen(trust, link, knock.to_all) || !unload(trust, link, from, &knock) ||
	    knock.turn == TURNS_MAX)
		return;

	/* A knock that only asks is answered with another such only at the start, or none would
	 * end. */
	bool asks =
		load(trust, from, &knock, &cargo) && (knock.turn < 2 || knock.cargo != CARGO_NAME);

	if ((asks || cargo.size > 0) && may_reply(trust))
		send_knock(trust, link, from, knock.turn + 1U, list_find(trust, &knock.sender.key),
		           buf_bytes(&cargo));
	buf_free(&cargo);
}

void knocks_init(struct trust *trust)
{
	timer_init(&trust->knock, trust->core->timers, knock_everywhere, trust);
}
