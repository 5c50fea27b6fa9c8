#include "base/backoff.h"
#include "rpc/internal.h"

/* The queueing delay that it aims for. A link's own window may add half as much. */
#define TARGET (200 * MILLISECOND)

/*
 * A link that loses most frames delays calls too, and sending less does not help there. So a window
 * goes below SIZE_FLOOR only in overload: calls are very late, or late while this node's own links
 * have queues.
 */
#define LATE      (500 * MILLISECOND)
#define VERY_LATE (3 * SECOND)

/* The longest pause must be enough when every node is writing. */
#define PAUSE_MAX        (15 * SECOND)
#define PAUSE_MAX_MEMBER (250 * MILLISECOND)

#define SIZE_FIRST (2 * KIB)
#define SIZE_FLOOR (4 * KIB)
#define SIZE_LEAST (KIB / 2)
#define SIZE_MOST  (4 * MIB)
#define SIZE_TRIAL (16 * KIB) /* the most on a path that it knows nothing of */
#define SIZE_STEP  KIB        /* in each round trip */

/* What it has learnt is out of date after this long. */
#define SIZE_MEMORY  SECOND
#define DELAY_MEMORY (10 * SECOND)

#define OVERDUE (2 * SECOND)

static bool is_overloaded(const struct window *window)
{
	if (route_lag(window->core->route) > TARGET / 2)
		return window->delay > LATE;
	/* If others were answered at once meanwhile, the call more likely met a broken link. */
	return window->delay > VERY_LATE && window->quick_at <= window->timed_at - window->delay;
}

/* A call that began before it last shrank says nothing of whether that was enough. */
static void take_delay(struct window *window, usec_t delay, usec_t began)
{
	usec_t now = core_now(window->core);

	/* Calls that take another path must not hide a queue. */
	if (delay >= window->delay || now > window->timed_at + 2 * window->delay) {
		window->delay = delay;
		window->timed_at = now;
	}
	if (delay <= TARGET || began < window->shrunk_at)
		return;

	uint64_t in_use = MIN(window->size, MAX(window->used, SIZE_FLOOR));
	size_t least = is_overloaded(window) ? SIZE_LEAST : MIN(window->size, SIZE_FLOOR);

	window->size = MAX((size_t)(in_use * TARGET / (uint64_t)MIN(delay, 2 * TARGET)), least);
	window->shrunk_at = now;
}

/* Its calls have measured nothing yet. Links show whether a queue holds them up, or a death. */
static void release(void *arg)
{
	struct window_ticket *ticket = arg;
	struct window *window = ticket->window;

	take_delay(window, route_lag(window->core->route), core_now(window->core));
	if (route_patience(window->core->route) > 0)
		timer_start(&ticket->overdue, OVERDUE);
	else
		window_leave(ticket);
}

/* What near holders took at once could queue for minutes on the way to others. */
static void note_path(struct window *window, uint64_t path)
{
	uint64_t bit = UINT64_C(1) << path % 64;
	usec_t now = core_now(window->core);

	if (now - window->paths_since > DELAY_MEMORY) {
		window->older_paths =
			now - window->paths_since > 2 * DELAY_MEMORY ? 0 : window->paths;
		window->paths = 0;
		window->paths_since = now;
	}
	if (!((window->paths | window->older_paths) & bit)) {
		window->size = MIN(window->size, SIZE_TRIAL);
		window->restarted_at = window->used > window->size ? now : window->restarted_at;
	}
	window->paths |= bit;
}

static void admit_waiting(void *arg)
{
	struct window *window = arg;
	struct core *core = window->core;
	struct window_ticket *ticket;

	while ((ticket = TAILQ_FIRST(&window->waiting))) {
		usec_t pause = window->left_at + window->pause - core_now(core);

		note_path(window, ticket->user->path(ticket->arg));
		if (window->used > 0 && window->used + ticket->cost > window->size)
			return;
		/* A lone operation is no sign of a client that outruns the mesh. */
		if (window->pause > 0 && pause > 0 && TAILQ_NEXT(ticket, entry)) {
			timer_start(&window->timer, pause);
			return;
		}
		TAILQ_REMOVE(&window->waiting, ticket, entry);
		window->used += ticket->cost;
		ticket->admitted_at = core_now(core);
		timer_start(&ticket->overdue,
		            OVERDUE + calls_queueing(core) + (usec_t)ticket->cost * SLOW_BYTE_TIME);
		ticket->user->admit(ticket->arg);
	}
}

void window_enter(struct window_ticket *ticket, struct core *core, enum traffic_class class,
                  size_t cost, const struct window_user *user, void *arg)
{
	struct window *window = &core->rpc->windows[class];

	usec_t idle = window->used == 0 ? core_now(core) - window->left_at - window->pause : 0;

	if (idle > SIZE_MEMORY)
		window->size = MIN(window->size, SIZE_FIRST);
	if (idle > DELAY_MEMORY)
		window->delay = window->pause = 0;
	*ticket = (struct window_ticket){
		.window = window, .cost = cost, .admitted_at = NEVER, .user = user, .arg = arg
	};
	timer_init(&ticket->overdue, core->timers, release, ticket);
	TAILQ_INSERT_TAIL(&window->waiting, ticket, entry);
	admit_waiting(window);
}

/* It doubles in each round trip while there is no queue, and grows only if it is the limit. */
static void grow(struct window *window, size_t cost)
{
	size_t share = MIN(cost, window->size);

	if (window->delay > (window->size < SIZE_FLOOR ? LATE : TARGET) || window->pause > 0 ||
	    (TAILQ_EMPTY(&window->waiting) && window->size >= SIZE_FIRST))
		return;
	window->size +=
		window->delay < TARGET / 4 ? share : MAX(SIZE_STEP * share / window->size, 1);
	window->size = MIN(window->size, SIZE_MOST);
}

/* The delay may be that of a queue which has gone, so the operation's own time bounds it. */
static void adjust_pause(struct window *window, usec_t took)
{
	usec_t longest =
		MAX(PAUSE_MAX, PAUSE_MAX_MEMBER * (usec_t)route_mesh_size(window->core->route));
	usec_t lag = route_lag(window->core->route);

	if (took < TARGET / 4 || window->quick_at == window->left_at)
		window->pause /= 4;
	else if (took > LATE && is_overloaded(window) && window->used == 0)
		window->pause =
			backoff_next(MAX(window->pause, MIN(window->delay, took)), 0, longest);
	else if (window->delay < TARGET / 4 && lag < TARGET / 2)
		window->pause /= 2;
	else if (window->delay < TARGET || lag < TARGET / 4)
		window->pause = window->pause * 3 / 4;
	if (window->pause < TARGET / 4)
		window->pause = 0;
}

void window_leave(struct window_ticket *ticket)
{
	struct window *window = ticket->window;

	if (!window)
		return;
	ticket->window = NULL;
	if (ticket->admitted_at == NEVER) {
		TAILQ_REMOVE(&window->waiting, ticket, entry);
		return;
	}
	timer_stop(&ticket->overdue);
	window->used -= ticket->cost;
	window->left_at = core_now(window->core);

	usec_t took = window->left_at - ticket->admitted_at;

	/* One that this node served itself has timed no call. */
	if (took < TARGET / 4)
		take_delay(window, 0, ticket->admitted_at);
	if (took < OVERDUE && ticket->admitted_at > window->restarted_at)
		grow(window, ticket->cost);
	adjust_pause(window, took);
	if (!TAILQ_EMPTY(&window->waiting))
		timer_start_within(&window->timer, 0);
}

void window_take_answer(struct window *window, usec_t delay, usec_t began)
{
	if (core_now(window->core) - began < TARGET / 4)
		window->quick_at = core_now(window->core);
	take_delay(window, delay, began);
}

void windows_init(struct core *core)
{
	for (size_t i = 0; i < CLASSES; i++) {
		struct window *window = &core->rpc->windows[i];

		*window = (struct window){ .core = core, .size = SIZE_FIRST };
		TAILQ_INIT(&window->waiting);
		timer_init(&window->timer, core->timers, admit_waiting, window);
	}
}

void windows_free(struct core *core)
{
	for (size_t i = 0; i < CLASSES; i++)
		timer_stop(&core->rpc->windows[i].timer);
}
