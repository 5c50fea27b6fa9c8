#include "socket/sleep.h"

#include <signal.h>

#include "base/clock.h"

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP };
static volatile sig_atomic_t caught;

static void take_signal(int number)
{
	caught = number;
}

void catch_stop_signals(void)
{
	struct sigaction action = { .sa_handler = take_signal,
		                    .sa_flags = (int)(SA_RESETHAND | SA_RESTART) };
	struct sigaction before;

	/* One that is ignored, as under nohup, stays so. */
	for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
		if (sigaction(stop_signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
			sigaction(stop_signals[i], &action, NULL);
	}
}

int stop_signal(void)
{
	return caught;
}

void sleep_until(struct pollfd *fds, size_t count, usec_t deadline)
{
	usec_t now = clock_now(), left = MIN(MAX(deadline, now) - now, DAY);
	struct timespec span = { .tv_sec = (time_t)(left / SECOND),
		                 .tv_nsec = (long)(left % SECOND) * 1000 };
	sigset_t blocked, before;

	sigemptyset(&blocked);
	for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
		sigaddset(&blocked, stop_signals[i]);
	sigprocmask(SIG_BLOCK, &blocked, &before);
	if (!caught)
		ppoll(fds, count, &span, &before);
	sigprocmask(SIG_SETMASK, &before, NULL);
}
