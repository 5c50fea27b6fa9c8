/* Numbers, durations and sizes as people write them. A parser that fails leaves `out` alone. */
#ifndef BASE_UNITS_H
#define BASE_UNITS_H

#include "base/bytes.h"
#include "base/timer.h"

#define DURATION_MAX   (36500 * DAY)
#define UNITS_TEXT_MAX 40

/* Decimal digits and nothing else. */
bool parse_count(const char *text, uint64_t *out);

/* As Redis has them: an optional minus, and digits with no needless zero before them. */
bool parse_integer(struct bytes text, int64_t *out);

/* "90", "1.5s", "250ms", "1h30m", "2d", "1w", "1y". A bare number is seconds. */
bool parse_duration(const char *text, usec_t *out);

/* "512", "64K", "1.5M", "2GiB", "8 MB", in either case. K is 1,024. */
bool parse_size(const char *text, uint64_t *out);

/* Exact to the millisecond, in a form that parse_duration reads. Returns `out`. */
char *format_duration(char out[UNITS_TEXT_MAX], usec_t span);

/* Rounded, such as "1.5 MiB". Returns `out`. */
char *format_size(char out[UNITS_TEXT_MAX], uint64_t size);

#endif
