#include "bench/console.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "base/escape.h"

#define MESSAGE_MAX 1024

/* In seconds. A terminal's line is rewritten; a log gets a new one. */
#define FIRST_AFTER       2
#define TERMINAL_INTERVAL 1
#define LOG_INTERVAL      15

/* Shared with the processes of testbed_fork(). */
static struct {
	time_t due;
	bool line_open;
	char task[64];
} * shown;

static time_t seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec;
}

void progress_enable(void)
{
	void *memory = mmap(NULL, sizeof(*shown), PROT_READ | PROT_WRITE,
	                    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		return;
	shown = memory;
	shown->due = seconds_now() + FIRST_AFTER;
}

void progress_task(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (shown)
		vsnprintf(shown->task, sizeof(shown->task), format, arguments);
	va_end(arguments);
}

void progress_clear(void)
{
	if (shown && shown->line_open) {
		fputs("\r\033[K", stderr);
		shown->line_open = false;
	}
}

void progress(const char *format, ...)
{
	va_list arguments;

	if (!shown || seconds_now() < shown->due)
		return;
	progress_clear();
	shown->line_open = isatty(STDERR_FILENO);
	shown->due = seconds_now() + (shown->line_open ? TERMINAL_INTERVAL : LOG_INTERVAL);
	fprintf(stderr, "%s: ", shown->task);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	if (!shown->line_open)
		fputc('\n', stderr);
}

void quit(int status, const char *format, ...)
{
	char raw[MESSAGE_MAX], line[ESCAPED_SIZE(MESSAGE_MAX)];
	va_list arguments;

	progress_clear();
	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	fprintf(stderr, "dcssim: %s\n", escape(line, sizeof(line), bytes_of_string(raw)));
	_Exit(status);
}
