/*
 * How a holder gets what a partner has and it lacks. It walks the shard in order of id, comparing
 * digests of ever longer stretches while they agree and ever shorter ones where they differ, then
 * lists the stretch and fetches what is newer. Where it has nothing, it just takes every record.
 *
 * The holder asks, so each record travels once however many partners offer it, and the source keeps
 * no state. Replicas take turns, and all of them rest after each large batch: as long as it took,
 * and several times that on a slow path.
 */
#ifndef REPLICA_PULL_H
#define REPLICA_PULL_H

#include "table/serve.h"

struct partner;
struct replica;

struct pull {
	struct partner *source; /* NULL while it is not pulling */
	uint32_t token;
	stripes_t stripes; /* that this node keeps and the source may have */
	struct id_range rest;
	struct record_id until; /* the end of the stretch in hand */
	uint32_t stretch;       /* how many records the next digest covers */
	bool list_next;
	bool gained; /* it has stored something */
	bool with_values;
	uint64_t digest;   /* the source's, when the pull began */
	struct buf wanted; /* ids */

	TAILQ_ENTRY(replica) entry;
	enum {
		PULL_IDLE,
		PULL_QUEUED,
		PULL_RUNNING
	} turn;
	struct call call;
	struct timer timer; /* rests between turns */
	usec_t asked_at;
	bool asked_again; /* for an answer that came very late */
	usec_t not_before;

	/* From when it finds no room until it lacks nothing. */
	usec_t full_backoff, full_until;
	uint64_t spare_then;
};

void pull_init(struct replica *replica);

/* Starts on the nearest partner that has news, unless a pull is under way. */
void pull_next(struct replica *replica);

void pull_stop(struct replica *replica);

/* It no longer counts as having caught up with any partner. */
void pull_start_over(struct replica *replica);

/* Whether equal digests would not do for the range. */
bool pull_must_list(const struct partner *source, const struct id_range *range);

/* A write has found no room, so there is no point in pulling until there is more. */
void pull_await_room(struct replica *replica);

/* It had no room, and has more now. */
bool pull_has_found_room(const struct replica *replica);

/* Keeps new pulls from starting for a while, unless they are being kept from it already. */
void pull_postpone(struct replica *replica, usec_t delay);

/* Has the replicas that cover the range compare it with their partners again. */
void pull_after_damage(struct table *table, const struct id_range *range);

serve_handler pull_serve_digest, pull_serve_scan, pull_serve_fetch;

#endif
