/*
 * The meta-information service of STARR-DCS: a built-in adaptive table with a record for each
 * table's definition and for each shard that has left its first epoch. All of a table's records
 * share a slot, so one read fetches them. Its own epoch travels in the routing's notices.
 *
 * A lookup also writes back whatever this node knows and the service does not, and holders look
 * their tables up whenever nodes arrive or the service moves. So it mends itself after losing every
 * copy, and the two sides of a partition come to agree.
 */
#ifndef PLACE_META_H
#define PLACE_META_H

#include "place/catalog.h"
#include "place/write.h"

/* The `check` word of a definition's id. A view's is its shard plus one. */
#define META_DEFINITION 0

/* A zeroed one is not waiting. */
struct meta_wait {
	TAILQ_ENTRY(meta_wait) entry;
	struct table *table; /* NULL unless it is waiting */
	bool create;
	bool in_round; /* it was waiting before the present round of the lookup began */
	outcome_done *done;
	void *arg;
};

void meta_init(struct place *place);

/* The service's own, sealed. */
struct definition meta_definition(void);

/*
 * Brings the table up to date with all that was published before now. Calls back later, with OK if
 * the table exists. If it does not, and `create` is set, it is made with the default options.
 */
void meta_lookup(struct meta_wait *wait, struct table *table, bool create, outcome_done *done,
                 void *arg);
void meta_cancel(struct meta_wait *wait);

/* Looks it up in the background, within `delay`. */
void meta_doubt(struct table *table, usec_t delay);

/* Neither teaches this node: the caller learns it once it is published. */
void meta_publish(struct table *table, const struct definition *definition, usec_t deadline,
                  write_done *done, void *arg);
void meta_publish_view(struct table *table, unsigned shard, const struct view *view,
                       usec_t deadline, write_done *done, void *arg);

void meta_route_changed(struct place *place, unsigned changes);

#endif
