/*
 * Choosing the seed for a new epoch. The planner estimates what the traffic would cost on each of
 * the next few, and asks the holders of the cheapest how many frames they have carried. That steers
 * epochs away from worn nodes.
 */
#ifndef PLACEMENT_ADAPTIVE_SEED_SEARCH_H
#define PLACEMENT_ADAPTIVE_SEED_SEARCH_H

#include "placement/adaptive/plan.h"
#include "table/serve.h"

struct seed_search;

/* Whether the epoch was long enough for that. `input` has the very next seed's count. */
bool seed_search_is_worthwhile(const struct plan_input *input);

/* The callee frees the plan, which has no view if routing has failed it. */
typedef void seed_search_done(void *arg, struct plan *plan);

/*
 * Copies the input and its traffic. If no seed moves the shard for at most `price_max`, it takes
 * the very next. `done` is called once, within a few seconds, and then it is freed.
 */
struct seed_search *seed_search_start(const struct plan_input *input, uint64_t price_max,
                                      seed_search_done *done, void *arg);

/* Harmless on NULL. */
void seed_search_free(struct seed_search *search);

plain_handler seed_search_serve;

#endif
