/*
 * What the operations on a range table share: finding the table, and a timer for the next step.
 * Each embeds one of these as its first member.
 */
#ifndef PLACE_RANGE_OPERATION_H
#define PLACE_RANGE_OPERATION_H

#include "place/meta.h"
#include "place/range/zoning.h"

struct operation;

typedef void operation_step(struct operation *operation);

struct operation_kind {
	/* The table is a range table. It is called again whenever the operation starts over. */
	operation_step *begin;
	/* It finishes, with this outcome. */
	void (*fail)(struct operation *operation, enum outcome outcome, const char *reason);
	/* Frees it, after operation_end(). */
	void (*destroy)(void *operation);
};

struct operation {
	const struct operation_kind *kind;
	struct place *place;
	struct table *table;

	struct task task;
	struct timer timer;
	operation_step *next;
	struct meta_wait lookup;
	bool looked_up;
	struct version version; /* of the definition when it last began */
};

/* `operation` is zeroed. Nothing is called back before this returns. */
void operation_start(struct operation *operation, const struct operation_kind *kind,
                     struct place *place, const char *table);
void operation_end(struct operation *operation);

/* If the definition has changed by then, it starts over instead. */
void operation_schedule(struct operation *operation, operation_step *next, usec_t delay);

/* The same, once the meta table has been asked. */
void operation_look_up(struct operation *operation, operation_step *next);

/* Fails as invalid, unless a lookup shows that this node's definition was out of date. */
void operation_refuse(struct operation *operation, const char *reason);

#endif
