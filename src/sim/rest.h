/* Waiting for a mesh to finish what it was doing, so that a measurement does not pay for it. */
#ifndef SIM_REST_H
#define SIM_REST_H

#include "sim/rig.h"

/* Runs until no message is on its way and no data moves; false if never. Every node must be up. */
bool rest_await(struct rig *rig, const struct scenario *scenario);

#endif
