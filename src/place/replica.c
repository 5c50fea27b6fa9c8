#include "place/replica.h"

#include "base/memory.h"
#include "place/mover.h"

/* A full node fails many writes in a row, and should not compare digests after each. */
#define CATCH_UP_DELAY SECOND

void peer_renew(struct peer *peer)
{
	peer->token = (uint32_t)rng_u64(replica_place(peer->replica)->rng) | 1;
	peer->confirmed = false;
	peer->greet_now = true;
	mover_wake(peer->replica);
}

void peer_caught_up(struct peer *peer, uint32_t token)
{
	peer->pulled = token;
	/* Only a stray is waiting to hear of it. */
	peer->greet_now |= !peer->claims_to_hold;
	mover_wake(peer->replica);
}

bool peer_in_circle(const struct peer *peer)
{
	return peer->holder || !peer->heard || peer->claims_to_hold || peer_has_news(peer);
}

static void remove_peer(struct peer *peer)
{
	struct replica *replica = peer->replica;

	if (replica->pull.source == peer)
		pull_stop(replica);
	call_cancel(&peer->greeting);
	TAILQ_REMOVE(&replica->peers, peer, entry);
	replica->peer_count--;
	free(peer);
}

struct peer *replica_find(struct replica *replica, uint64_t id)
{
	struct peer *peer;

	TAILQ_FOREACH (peer, &replica->peers, entry) {
		if (peer->address.id == id)
			break;
	}
	return peer;
}

static struct peer *add_peer(struct replica *replica, struct address address)
{
	struct peer *peer = mem_alloc(sizeof(*peer));

	peer->replica = replica;
	peer->address = address;
	TAILQ_INSERT_TAIL(&replica->peers, peer, entry);
	replica->peer_count++;
	peer_renew(peer);
	return peer;
}

struct peer *replica_meet(struct replica *replica, struct address address)
{
	struct peer *peer = replica_find(replica, address.id);

	if (peer || place_is_self(replica_place(replica), address))
		return peer;
	/* The rest of CIRCLE_MAX is kept for holders, which must always fit. */
	return replica->peer_count < CIRCLE_MAX - REPLICAS_MAX - 1 ? add_peer(replica, address)
	                                                           : NULL;
}

void replica_introduce(struct replica *replica, struct address address)
{
	if (route_reachable(replica_place(replica)->route, address))
		replica_meet(replica, address);
}

static bool among(const struct address *addresses, size_t count, uint64_t id)
{
	for (size_t i = 0; i < count; i++) {
		if (addresses[i].id == id)
			return true;
	}
	return false;
}

/* Returns whether the other holders changed. */
static bool mark_holders(struct replica *replica, const struct address *holders, size_t count)
{
	struct place *place = replica_place(replica);
	struct peer *peer, *next;
	bool changed = false;

	TAILQ_FOREACH_SAFE (peer, &replica->peers, entry, next) {
		bool holder = among(holders, count, peer->address.id);
		bool finished = !peer_in_circle(peer) && !peer->greet_now && !peer->greet_later &&
		                !call_running(&peer->greeting);

		changed |= holder != peer->holder;
		if (finished || !route_reachable(place->route, peer->address)) {
			remove_peer(peer);
		} else if (holder != peer->holder) {
			peer->holder = holder;
			peer->confirmed = false;
			peer->greet_now = true;
		}
	}
	for (size_t i = 0; i < count; i++) {
		if (!place_is_self(place, holders[i]) && !replica_find(replica, holders[i].id)) {
			add_peer(replica, holders[i])->holder = true;
			changed = true;
		}
	}
	return changed;
}

/* What it had been promised in its old role is void in the new one. */
static void change_role(struct replica *replica, bool holder)
{
	struct address former[REPLICAS_MAX];
	struct peer *peer;

	replica->holder = holder;
	replica->established = replica->erasing = false;
	pull_stop(replica);
	TAILQ_FOREACH (peer, &replica->peers, entry) {
		call_cancel(&peer->greeting);
		peer_renew(peer);
		peer->heard = false;
		peer->pulled = 0;
	}
	if (!holder)
		return;

	/* A client may have found this node before the last epoch's holders have. */
	size_t count = table_holders(replica->table, replica->shard, LAST_EPOCH, former);

	for (size_t i = 0; i < count; i++)
		replica_introduce(replica, former[i]);
}

bool replica_review(struct replica *replica)
{
	struct address holders[REPLICAS_MAX];
	size_t count = table_holders(replica->table, replica->shard, THIS_EPOCH, holders);
	uint32_t tag = table_tag(replica->table, replica->shard);
	struct peer *peer;

	replica->holder_count = count;
	if (count == 0)
		return false;

	bool holder = among(holders, count, store_node_id(replica_place(replica)->store));
	bool changed = mark_holders(replica, holders, count) || holder != replica->holder;

	if (holder != replica->holder)
		change_role(replica, holder);
	if (tag != replica->tag) {
		replica->tag = tag;
		replica->messages = replica->traffic = 0;
		replica->next_review = 0;
		TAILQ_FOREACH (peer, &replica->peers, entry)
			peer->greet_now = true;
	}
	mover_wake(replica);
	return changed;
}

struct replica *replica_open(struct table *table, unsigned shard, bool anyway)
{
	struct replica *replica = table_shard(table, shard)->replica;
	struct address holders[REPLICAS_MAX];

	if (replica)
		return replica;
	if (!anyway && !among(holders, table_holders(table, shard, THIS_EPOCH, holders),
	                      store_node_id(table->place->store)))
		return NULL;
	replica = mem_alloc(sizeof(*replica));
	replica->table = table;
	replica->shard = shard;
	replica->range = table->placement->range(table, shard);
	replica->verified = table_is_meta(table); /* whose epoch comes with every beacon */
	TAILQ_INIT(&replica->peers);
	table_shard(table, shard)->replica = replica;
	mover_attach(replica);
	replica_review(replica);
	return replica;
}

void replica_free(struct replica *replica)
{
	struct peer *peer, *next;

	TAILQ_FOREACH_SAFE (peer, &replica->peers, entry, next)
		remove_peer(peer);
	mover_detach(replica);
	table_shard(replica->table, replica->shard)->replica = NULL;
	free(replica);
}

bool replica_is_current(const struct replica *replica)
{
	const struct peer *peer;

	if (!replica->holder || !replica->verified || replica->holder_count == 0)
		return false;
	TAILQ_FOREACH (peer, &replica->peers, entry) {
		if (!peer->heard || peer_has_news(peer))
			return false;
	}
	return true;
}

void replica_fall_behind(struct replica *replica)
{
	struct peer *peer;

	pull_stop(replica);
	pull_postpone(replica, CATCH_UP_DELAY);
	TAILQ_FOREACH (peer, &replica->peers, entry)
		peer->pulled = 0;
	mover_wake(replica);
}

void replica_note_write(struct replica *replica)
{
	struct peer *peer;

	if (replica->holder) {
		mover_audit_later(replica);
		return;
	}
	/* The client took this node for a holder. The real ones may not have the write. */
	replica->erasing = false;
	TAILQ_FOREACH (peer, &replica->peers, entry)
		peer_renew(peer);
}
