/*
 * The kernel's meshes, batman-adv and 802.11s. Both have routers, which the kernel knows a way to,
 * and clients, the addresses behind each router that frames are sent to.
 */
#ifndef DAEMON_MEDIUM_H
#define DAEMON_MEDIUM_H

#include "base/buf.h"
#include "daemon/generic.h"
#include "route/distance.h"

/* The mesh behind one interface. */
struct medium {
	const struct medium_type *type; /* NULL if there is none */
	int family, index;
	bool forwards;
	double decay;    /* the share of batman-adv's metric that is left after a clean hop */
	usec_t interval; /* between a router's signs of life */
};

struct router {
	struct kernel_path path;
	struct mac next_hop;
	uint32_t metric;
	bool has_clients;
};

struct client_entry {
	struct mac mac, router;
};

/* What one round of dumps gave: two arrays, each of at most KERNEL_PATHS_MAX. */
struct atlas {
	const struct medium *medium;
	struct buf routers, clients;
};

struct medium_type {
	const char *name;
	enum distance_source source;
	const struct question *dumps; /* they fill an atlas; the last is followed by a zeroed one */
	/* Completes the routers' paths, and may reorder them. NULL if they are complete. */
	void (*rate)(const struct medium *medium, struct router *routers, size_t count);
};

/* These leave `out` alone unless the interface is of their kind. */
void batman_describe(struct generic *generic, int index, struct medium *out);
void dot11s_describe(struct generic *generic, int index, struct medium *out);

bool dot11_is_radio(struct generic *generic, int index);

void atlas_add_router(struct atlas *atlas, const struct router *router);
void atlas_add_client(struct atlas *atlas, struct mac mac, struct mac router);

/* Appends a struct kernel_path for each client whose router is known. */
void atlas_paths(struct atlas *atlas, struct buf *out);
void atlas_free(struct atlas *atlas);

#endif
