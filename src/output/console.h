/* Errors and progress, on standard error. The programs are short-lived, so an error ends them. */
#ifndef OUTPUT_CONSOLE_H
#define OUTPUT_CONSOLE_H

#include "base/timer.h"
#include "base/util.h"

/* Each program defines it. */
extern const char program_name[];

enum exit_status {
	EXIT_DONE = 0,
	EXIT_NOT_FOUND = 1,
	EXIT_USAGE = 2,
	EXIT_UNAVAILABLE = 3, /* the mesh, real or simulated, gave no full answer */
	EXIT_NO_DAEMON = 4,
	EXIT_NO_ROOM = 5,
	EXIT_NOT_PERMITTED = 6,
	EXIT_UNMET = 7, /* the condition did not hold */
};

/* A line on standard error, safe for a terminal whatever it quotes. */
void remark(const char *format, ...) PRINTF_LIKE(1, 2);

_Noreturn void fail(enum exit_status status, const char *format, ...) PRINTF_LIKE(2, 3);

/* From now on, or until it is NULL, fail() adds this line. The text is not copied. */
void advise_on_failure(const char *advice);

/* Until this is called no progress is shown. It takes the wait for the first line, and between
 * lines. */
void progress_enable(usec_t first, usec_t on_terminal, usec_t in_log);

/* Names the work that is starting. Until then lines start with the program's name. */
void progress_task(const char *format, ...) PRINTF_LIKE(1, 2);

/* Cheap enough to call often. A terminal gets one line that changes; a log, a line now and then. */
void progress(const char *format, ...) PRINTF_LIKE(1, 2);

/* Before anything else is printed. */
void progress_clear(void);

/* Fails if anything so far could not be written to standard output. */
void flush_output(void);

#endif
