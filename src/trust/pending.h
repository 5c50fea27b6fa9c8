/*
 * The nodes that wait to be admitted. Each member remembers only the few that it has heard itself,
 * and is asked when an operator wants to know. So no stranger can make the mesh carry anything.
 */
#ifndef TRUST_PENDING_H
#define TRUST_PENDING_H

#include "core/core.h"
#include "trust/identity.h"

/* Nothing proves that the name is the key's. */
struct newcomer {
	struct identity identity;
	char name[NODE_NAME_MAX + 1];
};

struct pending {
	struct newcomer newcomer;
	char heard_by[NODE_NAME_MAX + 1];
};

/* `complete` is false if some node did not answer. The array is valid during the call. */
typedef void pending_done(void *arg, const struct pending *found, size_t count, bool complete);

struct survey;

/* Asks every node in reach, and calls `done` once, later. */
struct survey *pending_survey(struct core *core, pending_done *done, void *arg);

/* Only before `done`. */
void pending_cancel(struct survey *survey);

#endif
