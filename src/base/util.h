/* Small macros, and libbsd's lists and trees, for every folder. */
#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <bsd/sys/queue.h>
#include <bsd/sys/tree.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h> /* MIN and MAX */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* -1, 0 or 1, as qsort and the trees want it. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#define UNUSED                   __attribute__((unused))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* RB_GENERATE_STATIC needs __unused, which libbsd cannot define on Linux. */
#define RB_GENERATE_LOCAL(name, type, field, compare)                                              \
	RB_GENERATE_INTERNAL(name, type, field, compare, UNUSED static)

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#endif
