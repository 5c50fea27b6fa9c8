/*
 * The clients of a strict table: one on each node, racing for a few names. They stand in for
 * clients.c, so that the same faults can strike them.
 */
#ifndef TESTS_STRICT_CLIENTS_H
#define TESTS_STRICT_CLIENTS_H

#include "clients.h"

#define STRICT_TABLE "t"

void strict_clients_start(void);

/* Stops the clients, after one of them has tried to delete every name. */
void strict_clients_take_all(void);

/* On a whole mesh, with the clients stopped: every name can be read, and all is linearizable. */
void strict_clients_audit(void);

/* Over all seeds. */
struct strict_totals {
	uint64_t answered, refused, unknown;
};

extern struct strict_totals strict_totals;

#endif
