/* Choosing a shard's next view: how many replicas, in which mode, and whether to move them all. */
#ifndef PLACEMENT_ADAPTIVE_PLAN_H
#define PLACEMENT_ADAPTIVE_PLAN_H

#include "placement/adaptive/profile.h"
#include "request/job.h"
#include "table/catalog.h"
#include "table/serve.h"

/* What is known of the shard. */
struct plan_input {
	struct table *table;
	unsigned shard;
	const struct profile *traffic;
	usec_t span;                     /* that the traffic took */
	const struct shard_sizes *sizes; /* of the whole shard */
	size_t room_for; /* how many replicas storage allows; at most REPLICAS_MAX */

	/* For a new epoch. */
	enum cause cause;
	uint64_t operations; /* that it is expected to have */
	unsigned skipped;    /* seeds */

	size_t count; /* of replicas, if that is settled already */
};

struct plan {
	uint64_t cost_now; /* of the traffic, as the shard is laid out; only for a revision */
	uint64_t cost;     /* of the same under this plan */
	uint64_t price;    /* of getting there */
	size_t count;      /* of replicas */
	enum cause cause;
	bool pending; /* there is none, because routing must first ask who the holders would be */
	struct buf view; /* empty if there is no plan; the caller frees it */
};

/*
 * The same epoch with another count or mode. It gives a view only if the traffic so far would have
 * paid for the change, or there are too many replicas for the room. Either way, `cost` is the least
 * that any would have cost.
 */
struct plan plan_revision(const struct plan_input *input);

/* Whether no revision would be clearly cheaper, however long the traffic went on. */
bool plan_is_content(const struct plan *plan);

/* The next epoch. With no traffic, it is laid out as now. */
struct plan plan_epoch(const struct plan_input *input);

/*
 * How many replicas each of a table's shards can have before a node is likely to run out of room
 * (STARR-DCS 4.2, with a risk of one in ten).
 */
size_t plan_room_for(uint64_t room, uint64_t shard_bytes, size_t shards, size_t members);

job_starter rotate_table;

struct planner;

serve_handler planner_serve_report;

/* Harmless on NULL. */
void planner_free(struct planner *planner);

struct seed_search;

/* The callee frees the plan, which has no view if routing has failed it. */
typedef void seed_search_done(void *arg, struct plan *plan);

/*
 * Copies the input and its traffic. If no seed moves the shard for at most `price_max`, it takes
 * the very next. `done` is called once, within a few seconds.
 */
struct seed_search *seed_search_start(const struct plan_input *input, uint64_t price_max,
                                      seed_search_done *done, void *arg);

/* Harmless on NULL. */
void seed_search_free(struct seed_search *search);

#endif
