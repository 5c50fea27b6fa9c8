/* Requests about rows. */
#ifndef PLACEMENT_RANGE_REQUESTS_H
#define PLACEMENT_RANGE_REQUESTS_H

#include "core/core.h"

void range_requests_init(struct core *core);

#endif
