/*
 * Repairing a shard that has overflowed. No one node has all of it, so digests cannot tell what
 * is missing. Instead the first holder goes through the lists of all that have a part
 * (inventory.h), and counts each record's copies. It offloads those that are short, and releases
 * those that are surplus, outdated, or unwanted by their host. It runs when something has changed,
 * and never otherwise.
 */
#ifndef OVERFLOW_REPAIR_H
#define OVERFLOW_REPAIR_H

#include <stdbool.h>

struct replica;

/* Has the first holder do one soon, if the shard has overflowed. */
void repair_request(struct replica *replica);

/* The holders or hosts have changed, so one that is under way must start over. */
void repair_restart(struct replica *replica);

/* One that only waits to try again is not due. */
bool repair_is_due(const struct replica *replica);

void repair_free(struct replica *replica);

#endif
