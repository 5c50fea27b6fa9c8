/* Timers on an injected clock. Those due at the same time fire in the order they were set. */
#ifndef BASE_TIMER_H
#define BASE_TIMER_H

#include "base/set.h"

/* Microseconds: a span, or a reading of a clock that never steps. */
typedef int64_t usec_t;

#define MILLISECOND INT64_C(1000)
#define SECOND      (1000 * MILLISECOND)
#define MINUTE      (60 * SECOND)
#define HOUR        (60 * MINUTE)
#define DAY         (24 * HOUR)
#define NEVER       INT64_MAX

struct timer {
	struct set_entry entry;
	struct timers *timers;
	void (*fire)(void *arg);
	void *arg;
	usec_t due; /* NEVER while stopped */
	uint64_t order;
	LIST_ENTRY(timer) waiting; /* `le_prev` is NULL unless it is in a wait queue */
};

/* Timers that wait for something to happen. A zeroed one is empty. */
LIST_HEAD(wait_queue, timer);

/* A zeroed one is empty and ready. */
struct timers {
	struct set tree;
	struct timer *first;
	usec_t now;
	uint64_t next_order;
};

/* Moves the clock forward, never back. Fires nothing. */
void timers_advance(struct timers *timers, usec_t now);

/* Fires all that is due, including what the callbacks set with no delay. */
void timers_run(struct timers *timers);

/* When the first timer is due, or NEVER. */
usec_t timers_next(struct timers *timers);

void timer_init(struct timer *timer, struct timers *timers, void (*fire)(void *), void *arg);

/* Fires once after `delay`, in place of any earlier setting. The callback may free the timer. */
void timer_start(struct timer *timer, usec_t delay);

/* The same, unless it is already due sooner. */
void timer_start_within(struct timer *timer, usec_t delay);

/* Fires when the queue is next woken, or after `limit`. */
void timer_await(struct timer *timer, struct wait_queue *queue, usec_t limit);
void wait_queue_wake(struct wait_queue *queue);

/* Must be called before a timer that may be running is freed. */
void timer_stop(struct timer *timer);

static inline bool timer_running(const struct timer *timer)
{
	return timer->due != NEVER;
}

#endif
