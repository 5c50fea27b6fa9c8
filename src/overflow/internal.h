/* This folder's part of a node. */
#ifndef OVERFLOW_INTERNAL_H
#define OVERFLOW_INTERNAL_H

#include "overflow/overflow.h"

/* A node's part, on disk or in memory. */
struct overflow_volume {
	uint64_t reserved; /* room that guests have left, and that is kept for its own records */
	usec_t reserved_until;
};

struct overflow {
	struct overflow_settings settings;
	struct overflow_volume disk, memory;
	LIST_HEAD(, host) hosts;
	size_t filter_bytes;
};

#endif
