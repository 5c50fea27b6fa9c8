/* When a reading was taken, and such times as people write them. It is data and decides nothing. */
#ifndef BASE_TIMESTAMP_H
#define BASE_TIMESTAMP_H

#include "base/timer.h"

/* Milliseconds since 1970 began in UTC, without leap seconds, or a span of them. */
typedef int64_t msec_t;

/* The years 1 to 9999. */
#define TIME_FIRST (-INT64_C(62135596800000))
#define TIME_LAST  INT64_C(253402300799999)

#define TIME_TEXT_MAX 48

#define TIME_FORMS                                                                                 \
	"ISO 8601 such as 2024-05-17T14:30:00Z, seconds since 1970, or an age such as 24h"

enum time_kind {
	TIME_NONE,
	TIME_SURE,
	TIME_UNSURE, /* by a clock that was never set */
	TIME_NOW,    /* only in a request: the node's time */
};

struct timestamp {
	msec_t ms;
	enum time_kind kind;
};

/* `since` is included and `until` is not. A zeroed one has everything, even what has no time. */
struct time_span {
	bool bounded;
	msec_t since, until;
};

#define ANY_TIME ((struct time_span){ true, TIME_FIRST, TIME_LAST + 1 })

static inline bool time_span_has(const struct time_span *span, struct timestamp time)
{
	return !span->bounded ||
	       (time.kind != TIME_NONE && time.ms >= span->since && time.ms < span->until);
}

/* The month and the day count from 1. */
struct date {
	int year, month, day, hour, minute, second, millisecond;
};

/* Takes the date to be in UTC. False if there is no such day or time of day. */
bool time_of_date(const struct date *date, msec_t *out);
struct date date_of_time(msec_t time);

enum time_form {
	TIME_MALFORMED,
	TIME_EXACT,    /* seconds since 1970, or ISO 8601 with a zone */
	TIME_ZONELESS, /* ISO 8601 without one; `out` is as if it were in UTC */
	TIME_AGE,      /* such as "24h", "-24h" or "now"; `out` is how long ago */
};

/* What is finer than a millisecond is cut off. */
enum time_form parse_time(const char *text, msec_t *out);

/* "2024-05-17T14:30:00Z", with milliseconds if there are any. Returns `out`. */
char *format_time(char out[TIME_TEXT_MAX], msec_t time);

#endif
