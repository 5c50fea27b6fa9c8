/*
 * Many routes on one virtual clock. Link 0 of each is direct, and reaches the nodes joined to it.
 * Link 1 is routed: a grid of routers forwards between the nodes that were placed on it.
 */
#ifndef TESTS_ROUTE_MESH_H
#define TESTS_ROUTE_MESH_H

#include "route/route.h"
#include "unit.h"

#define ETHERNET_HEADER 14
#define ROUTED_LINK     1

struct station {
	struct mesh *mesh;
	struct route *route; /* NULL while stopped */
	struct route_config config;
	char name[16];
	struct link_info link;
	size_t *hearers; /* who receives its frames */
	size_t hearer_count;
	struct link_info routed_link; /* unused until it is placed */
	int x, y;
	int island; /* the grid forwards only within one */
	uint64_t routed_received;
	usec_t stalled_until; /* frames for it wait until then */

	unsigned changes;
	uint8_t notice, notice_heard;
	size_t delivered, heard;
	uint64_t last_from;
	size_t last_size;
	uint64_t delivered_sum; /* of the messages' hashes */
	size_t reply_size;      /* unless 0, it answers each message */
};

struct air_frame {
	LIST_ENTRY(air_frame) entry;
	struct timer timer;
	struct station *to;
	unsigned link;
	struct mac from;
	size_t size;
	uint8_t data[];
};

struct mesh {
	struct timers timers;
	struct rng rng;
	struct station *stations;
	size_t count;
	LIST_HEAD(, air_frame) in_flight, recorded;

	int loss, duplication; /* percent */
	size_t poor_a, poor_b; /* the link between these two loses `poor_loss` as well */
	int poor_loss;
	size_t path_mtu; /* unless 0, larger frames vanish */
	size_t largest;  /* frame that was sent */
	usec_t jitter;
	usec_t airtime, air_free_at; /* that a frame takes on each hop of the grid, one at a time */
	bool recording;
	bool star; /* the first station is one hop from all others, which are two apart */
	uint64_t frames, bytes; /* Ethernet headers included */
	uint64_t floods,
		hop_bytes; /* on the grid; bytes count once for each router that sends them */
	bool (*severed)(const struct station *a, const struct station *b); /* NULL for never */
	uint64_t sent_sum; /* of the hashes of what mesh_send() sent */
};

/* The stations are neither joined nor started. */
struct mesh *mesh_create(size_t count, uint8_t seed);
void mesh_destroy(struct mesh *mesh);

/* Whether `to` hears `from`. */
void mesh_set_heard(struct mesh *mesh, size_t from, size_t to, bool heard);
void mesh_join(struct mesh *mesh, size_t a, size_t b);
void mesh_cut(struct mesh *mesh, size_t a, size_t b);
void mesh_join_grid(struct mesh *mesh, size_t width);
void mesh_join_all(struct mesh *mesh);

/* Before it starts. */
void mesh_place(struct mesh *mesh, size_t node, int x, int y);
uint32_t mesh_grid_hops(const struct station *a, const struct station *b);

/* Tells a node what a kernel would: the hops to every placed node, whether that runs or not. */
void mesh_tell_paths(struct mesh *mesh, size_t node);

void mesh_start(struct mesh *mesh, size_t node);
void mesh_stop(struct mesh *mesh, size_t node);

/* Starts those that are stopped, and returns how long the mesh then takes to form. */
usec_t mesh_form(struct mesh *mesh);

void mesh_run(struct mesh *mesh, usec_t span);

/* How long until every running node counts this many members. Fails after two minutes. */
usec_t mesh_await(struct mesh *mesh, size_t members);

/* Delivers the recorded frames again. */
void mesh_replay(struct mesh *mesh);

/* Sends random bytes. */
void mesh_send(struct mesh *mesh, size_t from, size_t to, size_t size);

struct address mesh_address(const struct mesh *mesh, size_t node);
struct route_status mesh_status(const struct mesh *mesh, size_t node);
uint32_t mesh_hops(const struct mesh *mesh, size_t asked, size_t a, size_t b);

#endif
