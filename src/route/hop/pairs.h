/* Remembers distances between pairs of slots. It grows with use, and starts afresh when full. */
#ifndef ROUTE_HOP_PAIRS_H
#define ROUTE_HOP_PAIRS_H

#include "route/hop/graph.h"

#define PAIRS_MAX 12288

/* A zeroed one is empty. */
struct pairs {
	struct pair *table;
	size_t count, size;
};

void pairs_free(struct pairs *pairs);

/* The slots must differ; their order does not matter. */
bool pairs_find(const struct pairs *pairs, slot_t a, slot_t b, uint32_t *distance);
void pairs_add(struct pairs *pairs, slot_t a, slot_t b, uint32_t distance);

#endif
