/*
 * Looks for nodes on a routed link by knocking, which costs one unicast and no state. Worth a knock
 * are the addresses that the kernel lists, those that a broadcast came from, and those of nodes
 * that went missing. Most of the first are routers and their clients that run no dcsd, so the
 * knocks grow rare, and the routing says which addresses are this node's to try.
 */
#ifndef ROUTE_SEEK_H
#define ROUTE_SEEK_H

#include "base/hash.h"
#include "route/router.h"
#include "route/survey.h"

enum seek_duty {
	SEEK_FOUND,  /* the node there is accounted for */
	SEEK_OURS,   /* knock when it is due */
	SEEK_THEIRS, /* another node does */
};

struct seek_hooks {
	enum seek_duty (*duty)(void *arg, const struct site *site);
	/* There is a session with the address that was due, so a knock would add nothing. */
	void (*found)(void *arg, struct neighbour *contact);
};

struct seeker {
	struct router_host *host;
	unsigned link;
	const struct seek_hooks *hooks;
	void *arg;
	struct timer timer;
	usec_t sought_at;
};

static inline uint64_t site_hash(const struct site *site)
{
	return hash_bytes(bytes_of(&site->path.mac, MAC_SIZE));
}

/* For a link that has a survey, and must keep it until seek_stop(). */
void seek_init(struct seeker *seeker, struct router_host *host, unsigned link,
               const struct seek_hooks *hooks, void *arg);
void seek_stop(struct seeker *seeker);

/* Has the survey looked through soon. */
void seek_stir(struct seeker *seeker);

/* The node at this address was lost, perhaps only because the way to it broke. */
void seek_missing(struct seeker *seeker, struct mac mac);

#endif
