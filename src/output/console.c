#include "output/console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/escape.h"

#define MESSAGE_MAX 1024

static const char *failure_advice;

/* Shared with forked processes, which take turns on one line. */
static struct {
	usec_t due, interval;
	bool terminal, line_open;
	char task[64];
} * shown;

void progress_clear(void)
{
	if (shown && shown->line_open) {
		fputs("\r\033[K", stderr);
		shown->line_open = false;
	}
}

PRINTF_LIKE(2, 0)
static void say(const char *who, const char *format, va_list arguments, const char *end)
{
	char raw[MESSAGE_MAX];
	char line[ESCAPED_SIZE(MESSAGE_MAX)];

	vsnprintf(raw, sizeof(raw), format, arguments);
	fflush(stdout);
	progress_clear();
	fprintf(stderr, "%s: %s%s", who, escape(line, sizeof(line), bytes_of_string(raw)), end);
}

void remark(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(program_name, format, arguments, "\n");
	va_end(arguments);
}

void fail(enum exit_status status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(program_name, format, arguments, "\n");
	va_end(arguments);
	if (failure_advice)
		remark("%s", failure_advice);
	_Exit((int)status);
}

void advise_on_failure(const char *advice)
{
	failure_advice = advice;
}

void progress_enable(usec_t first, usec_t on_terminal, usec_t in_log)
{
	void *memory = mmap(NULL, sizeof(*shown), PROT_READ | PROT_WRITE,
	                    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		return;
	shown = memory;
	shown->due = clock_now() + first;
	shown->terminal = isatty(STDERR_FILENO);
	shown->interval = shown->terminal ? on_terminal : in_log;
}

void progress_task(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (shown)
		vsnprintf(shown->task, sizeof(shown->task), format, arguments);
	va_end(arguments);
}

void progress(const char *format, ...)
{
	va_list arguments;

	if (!shown || clock_now() < shown->due)
		return;
	shown->due = clock_now() + shown->interval;
	va_start(arguments, format);
	say(*shown->task ? shown->task : program_name, format, arguments,
	    shown->terminal ? "" : "\n");
	va_end(arguments);
	shown->line_open = shown->terminal;
}

void flush_output(void)
{
	if (fflush(stdout) != 0 || ferror(stdout))
		fail(EXIT_USAGE, "cannot write to standard output: %s", strerror(errno));
}
