#include "core/core.h"
#include "placement/list.h"
#include "table/placement.h"

_Static_assert(PLACEMENT_KINDS <= PLACEMENTS_MAX, "each has room for its state");

#define PLACEMENT(NAME, name) &name##_placement,

const struct placement *const placements[] = { EACH_PLACEMENT(PLACEMENT) };
