/*
 * Starting a shard's next epoch at a client's request, from any node: it publishes the new view,
 * then probes the shard, which tells the new holders and, through them, the old.
 */
#ifndef PLACEMENT_ADAPTIVE_ROTATE_H
#define PLACEMENT_ADAPTIVE_ROTATE_H

#include "request/job.h"

job_starter rotate_table;

#endif
