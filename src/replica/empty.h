/*
 * Any read opens a replica on each holder that it reaches, so a list of many small tables leaves
 * thousands that have no records. A holder need not have such a replica, as after a restart, and
 * keeps only those that were used last.
 */
#ifndef REPLICA_EMPTY_H
#define REPLICA_EMPTY_H

#include "replica/replica.h"

void empty_init(struct core *core);

/* For a replica that was opened with no records. Others may then be freed, from a timer. */
void empty_add(struct replica *replica);

/* These two take any replica. */
void empty_touch(struct replica *replica);
void empty_remove(struct replica *replica);

#endif
