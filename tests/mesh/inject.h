/*
 * Faults that strike in the middle of a node's turn. The nodes must have flash and clients, and the
 * program must be linked with --wrap=mem_alloc and --wrap=mem_resize.
 */
#ifndef TESTS_INJECT_H
#define TESTS_INJECT_H

#include "mesh.h"

enum step {
	STEP_ALLOCATION, /* to die at one is what a daemon does when memory runs out */
	STEP_FLASH,      /* a write or a sync */
};

/* Before SQLite is first used. */
void inject_init(void);

/*
 * Runs the mesh until the node has taken this many steps, or for `limit`, and halts it there.
 * Nothing that it does after that step reaches its flash, the air or its client.
 */
void inject_halt(size_t node, enum halt how, enum step step, unsigned count, usec_t limit);

/* Fails this share of the allocations that SQLite makes for the node. 0 ends that. */
void inject_sqlite_oom(size_t node, double share);

#endif
