/*
 * Congestion control from end to end. Operations wait here until their class of traffic has room,
 * and their time starts only then, so a client that outruns the mesh is slowed and not failed. Each
 * class has a window of bytes, which shrinks when its calls queue on their way (delay.h). Loss says
 * nothing here, because links retry. Below one operation at a time, a class pauses between them.
 */
#ifndef RPC_WINDOW_H
#define RPC_WINDOW_H

#include "core/core.h"

/* Each has its own window, so that a get does not wait behind an import. */
enum traffic_class {
	CLASS_READ,
	CLASS_WRITE,
	CLASSES,
};

struct window_user {
	void (*admit)(void *arg);

	/* A number that is the same for operations that go to the same nodes. */
	uint64_t (*path)(void *arg);
};

/* An operation's place in a window. A zeroed one has none. */
struct window_ticket {
	TAILQ_ENTRY(window_ticket) entry;
	struct window *window;
	size_t cost;
	usec_t admitted_at;   /* or NEVER */
	struct timer overdue; /* so that one that waits for a dead node keeps nobody else waiting */
	const struct window_user *user;
	void *arg;
};

/* Calls `admit` when its turn has come, which may be at once. `cost` is about its bytes. */
void window_enter(struct window_ticket *ticket, struct core *core, enum traffic_class class,
                  size_t cost, const struct window_user *user, void *arg);

/* It has ended, or sends nothing for now. Harmless if it has no place. */
void window_leave(struct window_ticket *ticket);

#endif
