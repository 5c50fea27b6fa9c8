/*
 * Who holds a shard of a strict table. Each configuration is chosen by the holders of the one
 * before it, so they form a single line. While holders change it is joint: it names the next
 * holders too, and an operation needs a quorum of both.
 */
#ifndef PLACEMENT_STRICT_CONFIGURATION_H
#define PLACEMENT_STRICT_CONFIGURATION_H

#include "route/address.h"

#define STRICT_COPIES_MAX 9
#define STRICT_SHARDS_MAX 64

#define CONFIGURATION_SIZE_MAX KIB

/* An operator's recovery skips to a multiple of this, which agreement alone never reaches. */
#define FORCED_EPOCH_STEP (UINT64_C(1) << 32)

struct holders {
	struct holder {
		struct address address;
		uint64_t incarnation; /* under any other it may have lost what it accepted */
	} each[STRICT_COPIES_MAX];
	size_t count;
};

struct configuration {
	uint64_t epoch;
	struct holders holders;
	struct holders next; /* none unless it is joint */
	uint64_t floor;      /* a ballot's clock must be above this */
	uint64_t horizon;    /* a tombstone whose ballot's clock is below this counts as none */
	uint64_t oldest;     /* the records of a node that has not seen this epoch are void */
};

/* NULL if the node is not among them. */
const struct holder *holders_find(const struct holders *holders, uint64_t id);

/* The same nodes in the same incarnations, in any order. */
bool holders_equal(const struct holders *a, const struct holders *b);

/* Does nothing if the node is among them already, or there is no room. */
void holders_add(struct holders *holders, struct holder holder);

static inline bool configuration_is_joint(const struct configuration *configuration)
{
	return configuration->next.count > 0;
}

bool configuration_has(const struct configuration *configuration, uint64_t id);

void configuration_write(struct buf *out, const struct configuration *configuration);
bool configuration_decode(struct configuration *configuration, struct bytes encoded);

#endif
