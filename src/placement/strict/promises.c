/*
 * A holder's promises. They are kept in memory, so a write costs one commit and a read none. The
 * version clock outlives a crash and is shown every ballot, so after a start it stands in for them
 * all. A promise that makes way for another likewise raises the floor of its set.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "placement/strict/internal.h"

#define SETS 512
#define WAYS 8

struct promise {
	uint64_t name; /* a hash; two names that share one only refuse more */
	struct version ballot;
	uint64_t since;
	usec_t held_until;
};

struct promise_set {
	struct promise ways[WAYS];
	uint64_t floor;
};

/* Returns the name's promise, which is new if it had none. */
static struct promise *find(struct strict_shard *shard, const struct record_id *id)
{
	struct strict_node *node = strict_node_of(shard->table->core);
	uint64_t name = hash_add(hash_add(shard->table->definition.birth, id->slot), id->check);

	if (!node->promises)
		node->promises = core_alloc(shard->table->core, SETS * sizeof(*node->promises));

	struct promise_set *set = &node->promises[name % SETS];
	struct promise *oldest = set->ways;

	for (struct promise *promise = set->ways; promise < set->ways + WAYS; promise++) {
		if (promise->name == name)
			return promise;
		if (promise->ballot.clock < oldest->ballot.clock)
			oldest = promise;
	}
	set->floor = MAX(set->floor, oldest->ballot.clock);
	*oldest = (struct promise){ name, { MAX(set->floor, node->floor), UINT64_MAX }, 0, 0 };
	return oldest;
}

static uint64_t objection(const struct strict_shard *shard, const struct promise *promise,
                          struct version ballot)
{
	if (ballot.clock > shard->known.floor && version_compare(ballot, promise->ballot) >= 0)
		return 0;
	return MAX(MAX(promise->ballot.clock, shard->known.floor), 1);
}

uint64_t promise_give(struct strict_shard *shard, const struct record_id *id,
                      const struct prepare *prepare)
{
	usec_t now = core_now(shard->table->core);
	struct promise *promise = find(shard, id);
	uint64_t above = objection(shard, promise, prepare->ballot);

	if (now < promise->held_until && prepare->since > promise->since)
		above = MAX(above, promise->ballot.clock);
	if (above == 0)
		*promise = (struct promise){ promise->name, prepare->ballot, prepare->since,
			                     now + prepare->hold };
	return above;
}

uint64_t promise_redeem(struct strict_shard *shard, const struct record_id *id,
                        struct version ballot)
{
	struct promise *promise = find(shard, id);
	uint64_t above = objection(shard, promise, ballot);

	if (above == 0)
		*promise = (struct promise){ .name = promise->name, .ballot = ballot };
	return above;
}
