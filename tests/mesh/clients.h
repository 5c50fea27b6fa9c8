/*
 * Background traffic: a client on every node reads and writes a few names of one table, or a few
 * bands of its rows, one request at a time, and all that they see is held to the promises.
 */
#ifndef TESTS_CLIENTS_H
#define TESTS_CLIENTS_H

#include "history.h"
#include "mesh.h"
#include "placement/list.h"

#define CLIENTS_KEYS_MAX   8
#define CLIENTS_DIMENSIONS "dim=band:0:8 dim=level:0:100" /* that a range table must have */

struct workload {
	const char *table;
	enum placement_kind placement;
	unsigned keys;
	usec_t pause;     /* a client rests about this long each time */
	bool overflows;   /* a node is always full, so one side of a partition may have no room */
	double ttl_share; /* the share of writes that have a time to live */
};

/* Both start with an empty history and a healthy mesh. The first is for lasting values. */
void clients_start(const char *table, usec_t pause);
void clients_start_with(struct workload workload);

/*
 * Requests are drawn from these letters: get, put, del and list; add and events; and for a range
 * table add, events and remove, which insert, query and delete rows.
 */
void clients_set_mix(const char *mix);

/* Takes effect at once, also for clients that are resting. */
void clients_set_pause(usec_t pause);

/* To be worsened before a fault, and bettered only when the mesh has recovered from it. */
void clients_set_mesh_state(enum mesh_state mesh_state);

/* The mesh is about to be split. It is chaotic until the state is set again. */
void clients_expect_split(void);

/*
 * MESH_SLOW, with bulky puts. It turns chaotic if routing takes a slow node for dead. The client
 * behind the queues only gets, each name as soon as a write of it is acknowledged.
 */
void clients_expect_queues(size_t behind);

/* Whether a write may be refused for want of room. */
void clients_set_short_of_room(bool short_of_room);

/* A power cut that no peer can measure may add this much to the life of what has been written. */
void clients_add_ttl_slack(usec_t span);

/* A queue may have held what has been written for this long, and so changed its life. */
void clients_add_transit(usec_t span);

/* halt(), for nodes that have a client. */
void clients_halt(nodes_t nodes, enum halt how);

enum placement_kind clients_placement(void);

/* Stops a node, or lets it go on. */
void clients_pause_node(size_t node, bool paused);

/* How many puts, deletes, adds or gets a live node has answered with "unavailable". */
size_t clients_failed(enum request_kind kind);

/* Lets the open requests end, and begins no more. */
void clients_stop(void);

/*
 * Stops the clients and lets the mesh settle, which must be connected. Then checks the history,
 * that all nodes agree, that each event is there once, and that there are `copies` of everything.
 */
void clients_audit(unsigned copies);

/* The same, once the clients are stopped and the mesh has settled. */
void clients_audit_settled(unsigned copies);

/* Goes on after a stop or an audit. */
void clients_resume(void);

#endif
