/*
 * Looks for nodes on a routed link with solicitations, which cost one unicast and no state. Worth
 * one are the addresses that the kernel lists, those that a broadcast came from, and those
 * of nodes that went missing. Most of the first are routers and their clients that run no dcsd, so
 * the solicitations grow rare, and the routing says which addresses are this node's to try.
 */
#ifndef ROUTE_DISCOVERY_H
#define ROUTE_DISCOVERY_H

#include "base/hash.h"
#include "route/mac_table.h"
#include "route/router.h"

enum discovery_duty {
	DISCOVERY_FOUND,  /* the node there is accounted for */
	DISCOVERY_OURS,   /* solicit it when it is due */
	DISCOVERY_THEIRS, /* another node does */
};

struct discovery_hooks {
	/* It may set `not_before`, for an address that is due but should wait. */
	enum discovery_duty (*duty)(void *arg, const struct mac_entry *entry, usec_t *not_before);
	/* There is a session with the address that was due, so a solicitation would add nothing. */
	void (*found)(void *arg, struct neighbour *contact);
};

struct discovery {
	struct router_host *host;
	unsigned link;
	const struct discovery_hooks *hooks;
	void *arg;
	struct timer timer;
	usec_t ran_at;
};

static inline uint64_t mac_entry_hash(const struct mac_entry *entry)
{
	return hash_bytes(bytes_of(&entry->path.mac, MAC_SIZE));
}

/* For a link that has a MAC table, and must keep it until discovery_stop(). */
void discovery_init(struct discovery *discovery, struct router_host *host, unsigned link,
                    const struct discovery_hooks *hooks, void *arg);
void discovery_stop(struct discovery *discovery);

/* Has the MAC table looked through soon. */
void discovery_schedule(struct discovery *discovery);

/* The node at this address was lost, perhaps only because the path to it broke. */
void discovery_missing(struct discovery *discovery, struct mac mac);

#endif
