/*
 * Background traffic: a client on every node puts, gets, deletes and adds to a few names of one
 * table, one request at a time, and all that they see is held to the promises.
 */
#ifndef TESTS_CLIENTS_H
#define TESTS_CLIENTS_H

#include "history.h"
#include "mesh.h"

/* Starts with an empty history and healthy weather. A client rests about `pause` each time. */
void clients_start(const char *table, usec_t pause);

/* Requests are drawn from these letters, for get, put, del and add. */
void clients_set_mix(const char *mix);

/* To be worsened before a fault, and bettered only when the mesh has recovered from it. */
void clients_set_weather(enum weather weather);

/* halt(), for nodes that have a client. */
void clients_halt(nodes_t nodes, enum halt how);

/* How many requests of this kind a live node has answered with "unavailable". */
size_t clients_failed(enum request_kind kind);

/*
 * Stops the clients and lets the mesh settle, which must be connected. Then checks the history,
 * that all nodes agree, that each event is there once, and that there are `copies` of everything.
 */
void clients_audit(unsigned copies);

/* Goes on after an audit. */
void clients_resume(void);

#endif
