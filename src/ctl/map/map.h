/* The commands that show the whole mesh: as a web page, and as NetJSON. */
#ifndef CTL_MAP_MAP_H
#define CTL_MAP_MAP_H

#include "ctl/action.h"

action do_map, do_topology;

#endif
