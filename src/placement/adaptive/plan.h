/* The next view of a shard whose holders are hashed: how many, in which mode, and at which seed. */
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

/* What a view says of the count: 0 unless the table leaves it free, and it is above `copies`. */
unsigned plan_count_in_view(const struct table *table, const struct layout *layout);

static inline uint64_t shard_sizes_total(const struct shard_sizes *sizes)
{
	uint64_t bytes = sizes->values;

	for (size_t stripe = 0; stripe < STRIPE_COUNT; stripe++)
		bytes += sizes->events[stripe];
	return bytes;
}

job_starter rotate_table;

#endif
