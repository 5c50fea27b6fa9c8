/*
 * `cord` routing (VCP, section III). A locator is a position on the cord. Each node is granted a
 * interval of it, sits at the start, and grants the rest on to its children, so the cord runs round
 * the tree as it was then, and a node has a virtual position after each child's interval. One that
 * joins later, with all that is behind it, gets an interval from the room that its parent kept.
 * Positions outlast changes of the tree. Only when room runs out is the whole cord granted again.
 */
#ifndef ROUTE_CORD_CORD_H
#define ROUTE_CORD_CORD_H

#include "route/tree/tree.h"

extern const struct scheme cord_scheme;

#endif
