#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/escape.h"

#define LINE_SIZE 512

#define OFTEN_GAP   (20 * SECOND)
#define OFTEN_BURST 6

static struct {
	log_sink *sink;
	void *arg;
	enum log_level level;
} output;

void log_set_sink(log_sink *sink, void *arg, enum log_level level)
{
	output.sink = sink;
	output.arg = arg;
	output.level = level;
}

void log_at(enum log_level level, const char *format, ...)
{
	char raw[LINE_SIZE];
	char line[ESCAPED_SIZE(LINE_SIZE)];
	va_list arguments;

	if (!output.sink || level > output.level)
		return;
	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	output.sink(output.arg, level, escape(line, sizeof(line), bytes_of_string(raw)));
}

bool log_allowed_often(struct log_limit *limit, usec_t now)
{
	if (limit->quiet_until - now > (OFTEN_BURST - 1) * OFTEN_GAP)
		return false;
	limit->quiet_until = MAX(limit->quiet_until, now) + OFTEN_GAP;
	return true;
}

bool log_allowed(struct log_limit *limit, usec_t now)
{
	if (now < limit->quiet_until)
		return false;
	limit->quiet_until = now + MINUTE;
	return true;
}
