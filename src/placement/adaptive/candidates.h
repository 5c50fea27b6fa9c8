/*
 * Choosing the draw for a new epoch. The steward reckons what the traffic would cost on each of the
 * next few, and asks the holders of the cheapest how many frames they have carried. That steers
 * epochs away from worn nodes.
 */
#ifndef PLACEMENT_ADAPTIVE_CANDIDATES_H
#define PLACEMENT_ADAPTIVE_CANDIDATES_H

#include "placement/adaptive/plan.h"
#include "table/serve.h"

struct audition;

/* Whether the epoch was long enough for that. `brief` has the very next draw's count. */
bool audition_is_worthwhile(const struct brief *brief);

/* The callee frees the plan, which has no view if routing has failed it. */
typedef void audition_done(void *arg, struct plan *plan);

/*
 * Copies the brief and its traffic. If no draw moves the shard for at most `price_max`, it takes
 * the very next. `done` is called once, within a few seconds, and then it is freed.
 */
struct audition *audition_start(const struct brief *brief, uint64_t price_max, audition_done *done,
                                void *arg);

/* Harmless on NULL. */
void audition_free(struct audition *audition);

plain_handler audition_serve;

#endif
