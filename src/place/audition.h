/*
 * Before a swap, the steward asks the nodes that the next few draws would make holders how many
 * frames they have carried. That steers epochs away from worn nodes. It also shows which of them
 * can follow a view that skips draws: those of an earlier release do not answer.
 */
#ifndef PLACE_AUDITION_H
#define PLACE_AUDITION_H

#include "place/catalog.h"
#include "place/serve.h"

struct audition;

/* How many draws of `count` holders it pays to compare, after an epoch of this many operations. */
size_t audition_draws(uint64_t operations, size_t count);

/* `done` is called once, within a few seconds. */
struct audition *audition_start(struct table *table, unsigned shard, uint64_t operations,
                                size_t count, void (*done)(void *arg), void *arg);

/*
 * How worn the holders are of the draw that comes after `skipped` others: from 0 to 4, and under 1
 * for usual nodes. INFINITY if it must not be chosen, which the very next draw always may.
 */
double audition_wear(const struct audition *audition, size_t skipped);

/* Harmless on NULL. */
void audition_free(struct audition *audition);

plain_handler audition_serve;

#endif
