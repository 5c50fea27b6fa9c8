/*
 * The kernel's meshes, batman-adv and 802.11s. Both have routers, which the kernel knows a way to,
 * and clients, the addresses behind each router that frames are sent to.
 */
#ifndef DAEMON_LINKS_KERNEL_MESH_H
#define DAEMON_LINKS_KERNEL_MESH_H

#include "base/buf.h"
#include "daemon/links/genl_client.h"
#include "route/distance.h"

#define RADIOS_MAX 8

/* The mesh behind one interface. */
struct kernel_mesh {
	const struct kernel_mesh_type *type; /* NULL if there is none */
	int family, index;
	bool forwards;
	double decay;           /* the share of batman-adv's metric that is left after a cable */
	int radios[RADIOS_MAX]; /* those of batman-adv's interfaces that are; the rest are 0 */
	usec_t interval;        /* between a router's signs of life */
};

struct router {
	struct kernel_path path;
	struct mac next_hop;
	int interface; /* that batman-adv sends to it on */
	uint32_t metric;
	bool has_clients;
};

struct client_entry {
	struct mac mac, router;
};

/* What one round of dumps gave: two arrays, each of at most KERNEL_PATHS_MAX. */
struct mesh_tables {
	const struct kernel_mesh *mesh;
	struct buf routers, clients;
};

struct kernel_mesh_type {
	const char *name;
	enum distance_source source;
	const struct genl_query *dumps; /* they fill mesh_tables; a zeroed one ends them */
	/* Completes the routers' paths, and may reorder them. NULL if they are complete. */
	void (*set_costs)(const struct kernel_mesh *mesh, struct router *routers, size_t count);
};

/* These leave `out` alone unless the interface is of their kind. */
void batman_describe(struct genl_client *genl, int index, struct kernel_mesh *out);
void dot11s_describe(struct genl_client *genl, int index, struct kernel_mesh *out);

/* Whether loop avoidance sees another router on the LAN. False without CAP_NET_ADMIN. */
bool batman_shares_lan(struct genl_client *genl, const struct kernel_mesh *mesh);

bool dot11_is_radio(struct genl_client *genl, int index);

void mesh_tables_add_router(struct mesh_tables *tables, const struct router *router);
void mesh_tables_add_client(struct mesh_tables *tables, struct mac mac, struct mac router);

/* Appends a struct kernel_path for each client whose router is known. */
void mesh_tables_paths(struct mesh_tables *tables, struct buf *out);
void mesh_tables_free(struct mesh_tables *tables);

#endif
