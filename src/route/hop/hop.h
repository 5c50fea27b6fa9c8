/* `hop` routing. It is link-state, so every node knows every member. dcsd-wire(7) has the protocol.
 */
#ifndef ROUTE_HOP_HOP_H
#define ROUTE_HOP_HOP_H

#include "route/router.h"

extern const struct router_ops hop_router;

#endif
