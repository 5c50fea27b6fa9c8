/*
 * A watcher that keeps what it is told. One that resumes runs its follower as `dcsctl watch
 * --resume` does, and goes on from its saved state when its node is back. Any other leaves that to
 * its node, and starts over with it.
 */
#ifndef TESTS_COLLECTOR_H
#define TESTS_COLLECTOR_H

#include "mesh.h"

struct told {
	enum change_kind kind;
	struct bytes key, value;
	usec_t at;
};

struct collector {
	/* The caller sets these. */
	size_t node;
	const char *prefix;
	bool resumes, expiry;
	size_t memory; /* for one that resumes; 0 is plenty */

	usec_t ready_at; /* or NEVER */
	struct told *told;
	size_t count;
	size_t gaps;
	const char *last_gap;

	/* private */
	struct timer timer;
	uint64_t life; /* of the node that has its watch, or 0 */
	struct watch *watch;
	struct job *job;
	struct follower *follower;
	struct ledger_budget budget;
	struct buf state, query;
	usec_t saved_at;
};

/* It watches whenever its node is up. It must be ended before the world is. */
struct collector *collector_start(struct collector wanted);
void collector_end(struct collector *collector);

/* No node will be up for this long, so they need not keep looking. */
void collectors_expect_outage(usec_t span);

/* Switches one that resumes off, and on again. */
void collector_stop(struct collector *collector);
void collector_resume(struct collector *collector);

#endif
