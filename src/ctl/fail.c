#include "ctl/fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/escape.h"

#define MESSAGE_MAX 1024

#define PROGRESS_ON_TERMINAL (100 * MILLISECOND)
#define PROGRESS_IN_LOG      (2 * SECOND)

static const char *last_words;
static usec_t progress_due;
static bool progress_shown;

void end_progress(void)
{
	if (progress_shown)
		fputs("\r\033[K", stderr);
	progress_shown = false;
}

PRINTF_LIKE(1, 0) static void say(const char *format, va_list arguments, const char *end)
{
	char raw[MESSAGE_MAX];
	char line[ESCAPED_SIZE(MESSAGE_MAX)];

	vsnprintf(raw, sizeof(raw), format, arguments);
	fflush(stdout);
	end_progress();
	fprintf(stderr, "dcsctl: %s%s", escape(line, sizeof(line), bytes_of_string(raw)), end);
}

void remark(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(format, arguments, "\n");
	va_end(arguments);
}

void fail(enum exit_status status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(format, arguments, "\n");
	va_end(arguments);
	if (last_words)
		remark("%s", last_words);
	_Exit((int)status);
}

void advise_on_failure(const char *advice)
{
	last_words = advice;
}

void show_progress(const char *format, ...)
{
	usec_t now = clock_now();
	va_list arguments;

	if (now < progress_due)
		return;

	bool terminal = isatty(STDERR_FILENO);

	progress_due = now + (terminal ? PROGRESS_ON_TERMINAL : PROGRESS_IN_LOG);
	va_start(arguments, format);
	say(format, arguments, terminal ? "" : "\n");
	va_end(arguments);
	progress_shown = terminal;
}

void flush_output(void)
{
	if (fflush(stdout) != 0 || ferror(stdout))
		fail(EXIT_USAGE, "cannot write to standard output: %s", strerror(errno));
}
