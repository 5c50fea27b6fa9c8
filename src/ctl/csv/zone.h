/* Time zones. One that has a name is looked up by the C library, so finding it sets $TZ. */
#ifndef CTL_CSV_ZONE_H
#define CTL_CSV_ZONE_H

#include "base/buf.h"

/* A zeroed one is the C library's: the machine's, or the last that was found by name. */
struct zone {
	bool fixed;
	int offset; /* seconds east of Greenwich */
};

/* Reads Z, +02:00, -0530, UTC, GMT+2 or a common abbreviation. Returns its length, or 0. */
size_t zone_read_offset(const char *text, int *offset);

/* Those, a name such as Europe/Berlin, a POSIX rule as OpenWrt uses, or "local". */
bool zone_parse(struct zone *out, const char *text);

/* The first zone that a heading or a title mentions. False if there is none. */
bool zone_find(struct zone *out, struct bytes text);

/*
 * When the zone's clocks show `wall`, in milliseconds since 1970. An hour that comes twice is
 * taken where it is nearer to `expected`. False for one that is left out.
 */
bool zone_instant(struct zone zone, int64_t wall, int64_t expected, int64_t *out);

#endif
