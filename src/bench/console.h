/* Standard error: progress, and how dcssim gives up. Neither is part of a report. */
#ifndef BENCH_CONSOLE_H
#define BENCH_CONSOLE_H

#include "base/util.h"

enum {
	EXIT_USAGE = 2,
	EXIT_NO_RESULT = 3,
};

/* Safe for a terminal, whatever it quotes. */
_Noreturn void quit(int status, const char *format, ...) PRINTF_LIKE(2, 3);

/* Until this is called nothing is shown. A short run shows nothing either. */
void progress_enable(void);

/* Names the piece of work that is starting. */
void progress_task(const char *format, ...) PRINTF_LIKE(1, 2);

/* Says how it is going. Cheap enough to call often. */
void progress(const char *format, ...) PRINTF_LIKE(1, 2);

/* Before anything else is printed. */
void progress_clear(void);

#endif
