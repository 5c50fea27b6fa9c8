/* Waiting for several things at once. */
#ifndef BASE_JOIN_H
#define BASE_JOIN_H

#include <stddef.h>

struct join {
	size_t pending;
	void (*done)(void *arg);
	void *arg;
};

/* Whoever may see some end while it starts others adds itself first, and leaves last. */
static inline void join_init(struct join *join, void (*done)(void *arg), void *arg)
{
	*join = (struct join){ 0, done, arg };
}

static inline void join_add(struct join *join)
{
	join->pending++;
}

/* The last to leave calls `done`, which may free the join. */
static inline void join_leave(struct join *join)
{
	if (--join->pending == 0)
		join->done(join->arg);
}

#endif
