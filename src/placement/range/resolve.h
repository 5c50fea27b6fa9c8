/* A holder's own answer to its parts of a query. */
#ifndef PLACEMENT_RANGE_RESOLVE_H
#define PLACEMENT_RANGE_RESOLVE_H

#include "placement/range/split.h"

/* Answers those parts that name this node, as far as a bounded effort goes. */
void resolve_parts(struct table *table, const struct row_query *query, struct part *parts,
                   size_t count, struct aggregate *aggregate);

#endif
