/* Waiting for a mesh to finish what it was doing, so that a measurement does not pay for it. */
#ifndef BENCH_SETTLE_H
#define BENCH_SETTLE_H

#include "bench/testbed.h"

/* Runs until no message is on its way and no data moves; false if never. */
bool rest_await(struct rig *rig, const struct scenario *scenario);

/* Runs until no node believes in more members than are `alive`, or for some minutes. */
void rest_await_deaths(struct rig *rig, size_t alive);

#endif
