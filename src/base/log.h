/* Log lines go to a sink that the program sets; without one they go nowhere. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include "base/timer.h"

enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG,
};

/* `line` has no newline, and nothing in it can steer a terminal. */
typedef void log_sink(void *arg, enum log_level level, const char *line);

/* Lines less severe than `level` are dropped. */
void log_set_sink(log_sink *sink, void *arg, enum log_level level);

void log_at(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_error(...)   log_at(LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_at(LEVEL_WARNING, __VA_ARGS__)
#define log_info(...)    log_at(LEVEL_INFO, __VA_ARGS__)
#define log_debug(...)   log_at(LEVEL_DEBUG, __VA_ARGS__)

/* Guards a line that a stranger or a lasting fault can trigger. A zeroed one is ready. */
struct log_limit {
	usec_t quiet_until;
};

/* True at most once a minute. */
bool log_allowed(struct log_limit *limit, usec_t now);

/* The same for lines that each tell something new: six at once, and then three a minute. */
bool log_allowed_often(struct log_limit *limit, usec_t now);

#endif
