#include "place/replica.h"

#include "base/memory.h"
#include "place/mover.h"

/* A full node fails many writes in a row, and should not compare digests after each. */
#define CATCH_UP_DELAY SECOND

void partner_renew(struct partner *partner)
{
	partner->token = (uint32_t)rng_u64(replica_place(partner->replica)->rng) | 1;
	partner->confirmed = false;
	partner->greet_now = true;
	mover_wake(partner->replica);
}

void partner_caught_up(struct partner *partner, uint32_t token)
{
	partner->pulled = token;
	/* Only a stray is waiting to hear of it. */
	partner->greet_now |= !partner->claims_to_hold;
	mover_wake(partner->replica);
}

bool partner_in_circle(const struct partner *partner)
{
	return partner->holder || !partner->heard || partner->claims_to_hold ||
	       partner_has_news(partner);
}

static void remove_partner(struct partner *partner)
{
	struct replica *replica = partner->replica;

	if (replica->pull.source == partner)
		pull_stop(replica);
	call_cancel(&partner->greeting);
	TAILQ_REMOVE(&replica->partners, partner, entry);
	replica->partner_count--;
	free(partner);
}

struct partner *replica_find(struct replica *replica, uint64_t id)
{
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->address.id == id)
			break;
	}
	return partner;
}

static struct partner *add_partner(struct replica *replica, struct address address)
{
	struct partner *partner = mem_alloc(sizeof(*partner));

	partner->replica = replica;
	partner->address = address;
	TAILQ_INSERT_TAIL(&replica->partners, partner, entry);
	replica->partner_count++;
	partner_renew(partner);
	return partner;
}

struct partner *replica_meet(struct replica *replica, struct address address)
{
	struct partner *partner = replica_find(replica, address.id);

	if (partner || place_is_self(replica_place(replica), address))
		return partner;
	/* The rest of CIRCLE_MAX is kept for holders, which must always fit. */
	return replica->partner_count < CIRCLE_MAX - REPLICAS_MAX - 1
	               ? add_partner(replica, address)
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
	struct partner *partner, *next;
	bool changed = false;

	TAILQ_FOREACH_SAFE (partner, &replica->partners, entry, next) {
		bool holder = among(holders, count, partner->address.id);
		bool finished = !partner_in_circle(partner) && !partner->greet_now &&
		                !partner->greet_later && !call_running(&partner->greeting);

		changed |= holder != partner->holder;
		if (finished || !route_reachable(place->route, partner->address)) {
			remove_partner(partner);
		} else if (holder != partner->holder) {
			partner->holder = holder;
			partner->confirmed = false;
			partner->greet_now = true;
		}
	}
	for (size_t i = 0; i < count; i++) {
		if (!place_is_self(place, holders[i]) && !replica_find(replica, holders[i].id)) {
			add_partner(replica, holders[i])->holder = true;
			changed = true;
		}
	}
	return changed;
}

/* What it had been promised in its old role is void in the new one. */
static void change_role(struct replica *replica, bool holder)
{
	struct address former[REPLICAS_MAX];
	struct partner *partner;

	replica->holder = holder;
	replica->established = replica->erasing = false;
	pull_stop(replica);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		call_cancel(&partner->greeting);
		partner_renew(partner);
		partner->heard = false;
		partner->pulled = 0;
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
	struct partner *partner;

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
		TAILQ_FOREACH (partner, &replica->partners, entry)
			partner->greet_now = true;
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
	TAILQ_INIT(&replica->partners);
	table_shard(table, shard)->replica = replica;
	mover_attach(replica);
	replica_review(replica);
	return replica;
}

void replica_free(struct replica *replica)
{
	struct partner *partner, *next;

	TAILQ_FOREACH_SAFE (partner, &replica->partners, entry, next)
		remove_partner(partner);
	mover_detach(replica);
	table_shard(replica->table, replica->shard)->replica = NULL;
	free(replica);
}

bool replica_is_current(const struct replica *replica)
{
	const struct partner *partner;

	if (!replica->holder || !replica->verified || replica->holder_count == 0)
		return false;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (!partner->heard || partner_has_news(partner))
			return false;
	}
	return true;
}

void replica_fall_behind(struct replica *replica)
{
	struct partner *partner;

	pull_stop(replica);
	pull_postpone(replica, CATCH_UP_DELAY);
	TAILQ_FOREACH (partner, &replica->partners, entry)
		partner->pulled = 0;
	mover_wake(replica);
}

void replica_note_write(struct replica *replica)
{
	struct partner *partner;

	if (replica->holder) {
		mover_audit_later(replica);
		return;
	}
	/* The client took this node for a holder. The real ones may not have the write. */
	replica->erasing = false;
	TAILQ_FOREACH (partner, &replica->partners, entry)
		partner_renew(partner);
}
