/*
 * What operations on a table share: opening it, looking it up when this node does not know it or
 * may know it wrongly, starting over, and a deadline. Each embeds one of these as its first member.
 */
#ifndef TABLE_OPERATION_H
#define TABLE_OPERATION_H

#include "table/lookup.h"

#define REASON_NO_ROWS "this table holds names, not rows; a range table is created with --dim"

struct operation;

typedef void operation_step(struct operation *operation);

struct operation_kind {
	/* Why a table that exists is not fit for it, or NULL. */
	const char *(*refuse)(struct operation *operation);

	/* The table is fit. It is called again whenever the operation starts over. */
	operation_step *begin;

	/* It finishes, with this outcome. */
	void (*fail)(struct operation *operation, enum outcome outcome, const char *reason);

	/* Frees it, after operation_end(). */
	void (*destroy)(void *operation);

	/* It starts over, in place of its next step, if the table's definition has changed. */
	bool follows_definition;
};

struct operation {
	const struct operation_kind *kind;
	struct core *core;
	struct table *table;   /* NULL only when it is about to fail */
	enum creation creates; /* the table, if there is none; set it after operation_start() */
	bool looked_up;

	struct task task;
	struct timer timer, deadline;
	usec_t due; /* the deadline, but for queues */
	operation_step *next;
	struct lookup_wait lookup;
	struct version version; /* of the definition when it last began */
};

/* `operation` is zeroed; `deadline` may be NEVER. Nothing is called back before this returns. */
void operation_start(struct operation *operation, const struct operation_kind *kind,
                     struct core *core, const char *table, usec_t deadline);

/* It fails at this time, or later while queues delay calls. */
void operation_limit(struct operation *operation, usec_t deadline);

void operation_end(struct operation *operation);

/* Checks the table, and then calls the kind's `begin`. */
operation_step operation_begin;

void operation_schedule(struct operation *operation, operation_step *next, usec_t delay);

/* The same once routing has news, or after `limit`. */
void operation_await_routing(struct operation *operation, operation_step *next, usec_t limit);

/* Takes the next step once the meta table has been asked, in place of any that was scheduled. */
void operation_look_up(struct operation *operation, operation_step *next);

/* Fails as invalid, unless a lookup shows that this node's definition was out of date. */
void operation_refuse(struct operation *operation, const char *reason);

#endif
