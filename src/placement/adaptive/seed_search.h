/* Choosing the seed for a new epoch: the one of the next few on which the traffic costs least. */
#ifndef PLACEMENT_ADAPTIVE_SEED_SEARCH_H
#define PLACEMENT_ADAPTIVE_SEED_SEARCH_H

#include "placement/adaptive/plan.h"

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
