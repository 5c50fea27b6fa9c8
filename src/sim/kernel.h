/*
 * The kernel's mesh under a routed link, such as batman-adv: the paths of the best quality, which
 * are the shortest if all links lose alike. They follow a link that comes or goes within a second.
 * The frames with which a real one finds them are not modelled.
 */
#ifndef SIM_KERNEL_H
#define SIM_KERNEL_H

#include "sim/air.h"

struct kernel;

struct kernel *kernel_create(struct air *air, size_t count);
void kernel_destroy(struct kernel *kernel);

/* From every station to this one. Valid until the next call. */
const struct next_hop *kernel_routes(struct kernel *kernel, size_t to, usec_t now);

#endif
