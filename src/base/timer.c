#include "base/timer.h"

SET_ITEM(struct timer);

static int by_due(const void *key, const void *item)
{
	const struct timer *a = key, *b = item;

	return a->due != b->due ? COMPARE(a->due, b->due) : COMPARE(a->order, b->order);
}

void timers_advance(struct timers *timers, usec_t now)
{
	timers->now = MAX(timers->now, now);
}

void timers_run(struct timers *timers)
{
	struct timer *timer;

	while ((timer = timers->first) && timer->due <= timers->now) {
		timer_stop(timer);
		timer->fire(timer->arg);
	}
}

usec_t timers_next(struct timers *timers)
{
	return timers->first ? timers->first->due : NEVER;
}

void timer_init(struct timer *timer, struct timers *timers, void (*fire)(void *), void *arg)
{
	*timer = (struct timer){ .timers = timers, .fire = fire, .arg = arg, .due = NEVER };
}

void timer_start(struct timer *timer, usec_t delay)
{
	timer_stop(timer);
	timer->due = timer->timers->now + MAX(delay, 0);
	timer->order = timer->timers->next_order++;
	set_add(&timer->timers->tree, &timer->entry, timer, by_due);
	if (!timer->timers->first || timer->due < timer->timers->first->due)
		timer->timers->first = timer;
}

void timer_start_within(struct timer *timer, usec_t delay)
{
	if (timer->timers->now + MAX(delay, 0) < timer->due)
		timer_start(timer, delay);
}

void timer_stop(struct timer *timer)
{
	if (!timer_running(timer))
		return;
	if (timer == timer->timers->first)
		timer->timers->first = set_next(&timer->entry);
	set_remove(&timer->timers->tree, &timer->entry);
	timer->due = NEVER;
	if (timer->waiting.le_prev)
		LIST_REMOVE(timer, waiting);
	timer->waiting.le_prev = NULL;
}

void timer_await(struct timer *timer, struct wait_queue *queue, usec_t limit)
{
	timer_start(timer, limit);
	LIST_INSERT_HEAD(queue, timer, waiting);
}

void wait_queue_wake(struct wait_queue *queue)
{
	while (!LIST_EMPTY(queue))
		timer_start(LIST_FIRST(queue), 0);
}
