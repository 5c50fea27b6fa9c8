#include "ctl/fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/escape.h"

#define MESSAGE_MAX 1024

PRINTF_LIKE(1, 0) static void say(const char *format, va_list arguments)
{
	char raw[MESSAGE_MAX];
	char line[ESCAPED_SIZE(MESSAGE_MAX)];

	vsnprintf(raw, sizeof(raw), format, arguments);
	fflush(stdout);
	fprintf(stderr, "dcsctl: %s\n", escape(line, sizeof(line), bytes_of_string(raw)));
}

void remark(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(format, arguments);
	va_end(arguments);
}

void fail(enum exit_status status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say(format, arguments);
	va_end(arguments);
	_Exit((int)status);
}

void flush_output(void)
{
	if (fflush(stdout) != 0 || ferror(stdout))
		fail(EXIT_USAGE, "cannot write to standard output: %s", strerror(errno));
}
