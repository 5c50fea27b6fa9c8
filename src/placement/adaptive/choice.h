/* The best list of holders for a shard's traffic, beside the holders that it has. */
#ifndef PLACEMENT_ADAPTIVE_CHOICE_H
#define PLACEMENT_ADAPTIVE_CHOICE_H

#include "placement/adaptive/candidates.h"

struct choice {
	struct candidates pool;
	struct subset holders;
	bool safer;        /* than the present ones */
	uint64_t cost_now; /* of the traffic, in bytes times hops */
	uint64_t cost;     /* of the same with these */
	uint64_t price;    /* of getting there */
	struct buf view;   /* empty if there is no better choice */
};

/*
 * The traffic is expected to come `horizon` times again. With 0 it is too little to go by, and only
 * a safer choice is looked for. NULL if routing cannot say who the holders are.
 */
struct choice *choice_make(const struct plan_input *input, const struct inquiry *inquiry,
                           uint64_t horizon);

/* Harmless on NULL. */
void choice_free(struct choice *choice);

/* What the traffic would cost under an earlier choice's view; UINT64_MAX if there is no telling. */
uint64_t choice_cost_again(const struct plan_input *input, struct bytes encoded);

#endif
