/* Distances, and what the kernel's mesh tells of them. */
#ifndef ROUTE_DISTANCE_H
#define ROUTE_DISTANCE_H

#include "base/timer.h"
#include "wire/link.h"

/* Distances are in sixteenths of a clean hop, so that a cost can fall between two hop counts. */
#define DISTANCE_HOP     16
#define DISTANCE_UNKNOWN UINT32_MAX

#define KERNEL_PATHS_MAX 8192 /* on each link */
#define PATH_COST_MAX    (63 * DISTANCE_HOP)

enum distance_source {
	SOURCE_NONE,
	SOURCE_HOPS,       /* counted along direct links */
	SOURCE_ESTIMATE,   /* added up from what other nodes advertise */
	SOURCE_ROUND_TRIP, /* timed by this node */
	SOURCE_TQ,         /* BATMAN_IV */
	SOURCE_THROUGHPUT, /* BATMAN_V */
	SOURCE_MESH_PATH,  /* 802.11s */
};

/* One MAC address on a routed link, at which there may or may not be a node. */
struct kernel_path {
	struct mac mac;
	bool adjacent; /* its router is one radio hop away */
	bool lost;     /* its router has been silent for too long */
	enum distance_source source;
	uint32_t cost;
	usec_t silent; /* how long since its router was heard; NEVER if the kernel cannot tell */
};

/* A word or two, as `peers` shows it. */
const char *route_source_name(enum distance_source source);

#endif
