/* A client of gpsd, as gpsd_json(5) describes it. It connects again for as long as it exists. */
#ifndef DAEMON_GPSD_H
#define DAEMON_GPSD_H

#include <event2/event.h>
#include <netinet/in.h>

#include "daemon/config/coordinates.h"

union gpsd_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* What follows the word "gpsd": nothing, ":PORT" or "://ADDRESS[:PORT]". No name is looked up. */
bool gpsd_parse_address(const char *text, union gpsd_address *out);
bool gpsd_same_address(const union gpsd_address *a, const union gpsd_address *b);

struct fix {
	struct position at;
	double error; /* in metres; 0 if the receiver does not say */
};

/* False unless the line is a report of a fix. */
bool gpsd_parse_fix(const char *line, struct fix *out);

enum gpsd_state {
	GPSD_UNREACHABLE,
	GPSD_SEARCHING,
	GPSD_FIXED, /* lately */
};

struct gpsd;

struct gpsd *gpsd_create(struct event_base *base, const union gpsd_address *address,
                         void (*fixed)(void *arg, const struct fix *fix), void *arg);
void gpsd_destroy(struct gpsd *gpsd);

enum gpsd_state gpsd_state(const struct gpsd *gpsd);

#endif
