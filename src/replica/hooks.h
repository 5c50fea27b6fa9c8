/*
 * What a replica asks of overflow/, which keeps records elsewhere when holders are full. All that
 * this folder knows of that is `full` and `hosting` in a partner, and `host` in a replica.
 */
#ifndef REPLICA_HOOKS_H
#define REPLICA_HOOKS_H

#include "core/core.h"
#include "replica/name_hash.h"

struct partner;
struct replica;

struct replica_hooks {
	size_t partner_size; /* of a partner's `overflow` */

	/* Either is about to be freed. */
	void (*forget_partner)(struct partner *partner);
	void (*forget_replica)(struct replica *replica);

	/*
	 * Makes a stray a host, and back. Both are harmless if it is that already. A host that has
	 * handed over tells the clients whose offloads are open to ask again.
	 */
	void (*begin_hosting)(struct replica *replica);
	void (*end_hosting)(struct replica *replica, bool handed_over);

	/* The end of a sync: to write, to take with the sender's version clock, and lost. */
	void (*write_news)(struct buf *out, struct partner *to);
	void (*take_news)(struct partner *from, struct cursor *news, uint64_t clock);
	void (*news_lost)(struct partner *to);

	/* Whether the two have something to say to each other. */
	bool (*has_news)(const struct partner *partner);

	/* Whether any node is known to lack room for the shard, or to keep guests of it. */
	bool (*is_overflowed)(const struct replica *replica);

	bool (*host_may_have)(const struct partner *host, name_hash_t name);

	/* Stores a later version of a guest. */
	enum store_status (*store_guest)(struct replica *replica, const struct record *record);

	/* A client's write may have outdated a copy here or on a host. `had` is of an older one. */
	void (*wrote)(struct replica *replica, const struct record *record, bool stored, bool had);

	/* The replica has found no room for this many bytes. */
	void (*filled)(struct replica *replica, uint64_t bytes);

	/* Writes where a client might put what this node has no room for. False if it may not. */
	bool (*suggest)(const struct replica *replica, struct buf *out);

	/* Copies may be too few or too many; the holders or hosts have changed; one is due. */
	void (*repair)(struct replica *replica);
	void (*restart_repair)(struct replica *replica);
	bool (*is_repairing)(const struct replica *replica);
};

#endif
