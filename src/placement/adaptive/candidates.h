/* The nodes among which a shard's holders are chosen, and the risks that a set of them runs. */
#ifndef PLACEMENT_ADAPTIVE_CANDIDATES_H
#define PLACEMENT_ADAPTIVE_CANDIDATES_H

#include "placement/adaptive/inquiry.h"
#include "placement/adaptive/plan.h"

#define NEWCOMERS_MAX  96
#define CANDIDATES_MAX (REPLICAS_MAX + NEWCOMERS_MAX)

struct candidate {
	struct address address;
	uint32_t district, side; /* as in cuts.h */
	uint8_t traits;
};

struct candidates {
	size_t count;
	size_t present;  /* the shard's holders come first, in their order */
	size_t copies;   /* the table's */
	bool mapped;     /* the routing shows the cuts */
	uint32_t sides;  /* that are due a copy */
	uint8_t refused; /* the traits of those that were left out */
	struct candidate each[CANDIDATES_MAX];
};

/* Some of the candidates, by index. */
struct subset {
	size_t count;
	uint8_t each[REPLICAS_MAX];
};

/* Takes a node that the inquiry has not asked to be fit. */
void candidates_find(struct candidates *pool, const struct plan_input *input,
                     const struct inquiry *inquiry, const struct address *holders, size_t count);

/* Weights, which add up to a set's risk. The lower risk wins, whatever it costs. */
enum {
	RISK_UNSERVED = 1, /* each side that is due a copy and has none */
	RISK_CROWDED = 1,  /* each holder that is short of room */
	RISK_IN_RAM = 2,   /* each of the first two copies that is not on a disk */
	RISK_CUT = 8,      /* all copies are in one district */
};

/* Of losing a record that only these nodes keep. */
unsigned risk_of_keepers(const struct candidates *pool, const struct subset *keepers);

/* That, and the risks of the shard as a whole. */
unsigned risk_of_holders(const struct candidates *pool, const struct subset *holders);

#endif
