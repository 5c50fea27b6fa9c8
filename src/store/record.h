/* Records, their order, and the rule by which two copies merge. */
#ifndef STORE_RECORD_H
#define STORE_RECORD_H

#include "base/buf.h"
#include "base/cursor.h"
#include "base/timer.h"

#define KEY_MAX   255
#define VALUE_MAX (256 * KIB)

/* Orders the writes to a name. The higher clock wins, then the higher node. */
struct version {
	uint64_t clock, node;
};

/* Of a series. `min`, `max` and `sum` cover the events that are numbers, if there are any. */
struct summary {
	uint64_t count, numbers;
	double min, max, sum;
};

#endif
