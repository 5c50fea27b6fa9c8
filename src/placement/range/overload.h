/*
 * Rebalancing that starts by itself, from the most loaded nodes (DIM, section 3.1). A node counts
 * its rows when it has stored many, or the mesh has grown. A table that is left alone causes no
 * work.
 */
#ifndef PLACEMENT_RANGE_OVERLOAD_H
#define PLACEMENT_RANGE_OVERLOAD_H

#include "placement/range/range.h"

void overload_init(struct range_table *state);

/* A node with more rows than this has twice its share, as far as this node knows. */
uint64_t overload_limit(const struct range_table *state);

/* Each arranges a count: if the load may be over the limit, or in the last case anyway. */
void overload_note_write(struct table *table);
void overload_review(struct table *table);
void overload_check_later(struct range_table *state);

#endif
