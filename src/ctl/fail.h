/* How dcsctl ends. It is short-lived, so an error anywhere ends it on the spot. */
#ifndef CTL_FAIL_H
#define CTL_FAIL_H

#include "base/util.h"

enum exit_status {
	EXIT_DONE = 0,
	EXIT_NOT_FOUND = 1,
	EXIT_USAGE = 2,
	EXIT_UNAVAILABLE = 3,
	EXIT_NO_DAEMON = 4,
	EXIT_NO_ROOM = 5,
};

/* A line on standard error, safe for a terminal whatever it quotes. */
void remark(const char *format, ...) PRINTF_LIKE(1, 2);

_Noreturn void fail(enum exit_status status, const char *format, ...) PRINTF_LIKE(2, 3);

/* From now on, or until it is NULL, fail() adds this line. The text is not copied. */
void advise_on_failure(const char *advice);

/* Call it at will. A terminal gets one line that changes; a log, a line now and then. */
void show_progress(const char *format, ...) PRINTF_LIKE(1, 2);
void end_progress(void);

/* Fails if anything so far could not be written to standard output. */
void flush_output(void);

#endif
