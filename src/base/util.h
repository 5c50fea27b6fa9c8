/* Small macros, and libbsd's lists, for every folder. */
#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <bsd/sys/queue.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h> /* MIN and MAX */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* -1, 0 or 1, as qsort and the sets want it. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#define UNUSED                   __attribute__((unused))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* For where GCC misjudges when it optimises for size, as it does for what returns a struct. */
#define NEVER_INLINE  __attribute__((noinline))
#define ALWAYS_INLINE inline __attribute__((always_inline))

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#endif
