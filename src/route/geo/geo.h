/*
 * `geo` routing (GHT, sections 4.1 and 4.2). A locator is a position, the cell map cuts east from
 * west and north from south in turn, and so a point belongs to a node near the place that its bits
 * name.
 */
#ifndef ROUTE_GEO_GEO_H
#define ROUTE_GEO_GEO_H

#include "route/tree/tree.h"

extern const struct scheme geo_scheme;

#endif
