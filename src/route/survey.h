/*
 * What is known of the MAC addresses on one routed link: what the kernel says of them, how long a
 * round trip takes, and when to look there for a node. Any routing may use it.
 */
#ifndef ROUTE_SURVEY_H
#define ROUTE_SURVEY_H

#include "route/route.h"

struct site {
	RB_ENTRY(site) entry;
	struct kernel_path path; /* its source is SOURCE_NONE unless the kernel lists it */
	usec_t seen_at;          /* by the kernel, or NEVER */
	uint32_t round;          /* the last in which the kernel listed it */
	bool fell_silent;        /* since the routing last looked */

	uint8_t trips; /* how many were timed, up to a few */
	usec_t trip, timed_at;

	bool hosted;  /* a member is here, or was */
	usec_t since; /* when there was last a new reason to look here */
	usec_t due;   /* when to look next, or NEVER */
};

struct survey {
	RB_HEAD(site_tree, site) sites;
	size_t count;
	uint32_t round;
};

struct survey *survey_create(void);
void survey_destroy(struct survey *survey);

/* NULL if it is unknown; for survey_add(), if there is no room. */
struct site *survey_find(struct survey *survey, struct mac mac);
struct site *survey_add(struct survey *survey, struct mac mac);
void survey_remove(struct survey *survey, struct site *site);

struct site *survey_first(struct survey *survey);
struct site *survey_next(struct site *site);

/* Replaces all that the kernel said before. An address that is new, or back, is due at once. */
void survey_take(struct survey *survey, const struct kernel_path *paths, size_t count, usec_t now);

/* Notes a round trip. True if more are needed for a figure to go by. */
bool site_timed(struct site *site, usec_t trip, usec_t now);

/* Takes NULL too. Leaves `cost` alone if it returns SOURCE_NONE. */
enum distance_source site_cost(const struct site *site, uint32_t *cost);

#endif
