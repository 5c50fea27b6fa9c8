/*
 * Bringing what a node knows of a table up to date. Lookups that overlap share a round, which the
 * meta-information service carries out. That service is itself a table, and its client looks tables
 * up, so it is reached from here through a callback.
 */
#ifndef TABLE_LOOKUP_H
#define TABLE_LOOKUP_H

#include "core/outcome.h"
#include "table/catalog.h"

/* Why a lookup makes a table that it does not find. A round takes the highest of its reasons. */
enum creation {
	CREATE_NONE,
	CREATE_TO_WATCH,
	CREATE_TO_WRITE,
};

/* A zeroed one is not waiting. */
struct lookup_wait {
	TAILQ_ENTRY(lookup_wait) entry;
	struct table *table; /* NULL unless it is waiting */
	enum creation create;
	bool in_round; /* it was waiting before the present round of the lookup began */
	outcome_done *done;
	void *arg;
};

/*
 * Brings the table up to date with all that was published before now. Calls back later, with OK if
 * the table exists. If it does not, and `create` is set, it is made with the default options.
 */
void table_lookup(struct lookup_wait *wait, struct table *table, enum creation create,
                  outcome_done *done, void *arg);

/* Looks it up in the background, within `delay`. */
void table_refresh(struct table *table, usec_t delay);

void lookup_cancel(struct lookup_wait *wait);

/* Carries out one round, and then calls lookup_end_round(). */
typedef void table_resolver(struct table *table);

void lookups_init(struct core *core, table_resolver *resolve);

/* Whether the round is to make the table. */
enum creation lookup_creates(const struct table *table);

void lookup_end_round(struct table *table, enum outcome outcome, const char *reason);

#endif
