/*
 * The engine for tables that are cut into shards, each held by a few nodes. A client's side of an
 * operation is in client/, a holder's in replica/, and what holders have no room for in overflow/.
 */
#ifndef SHARDED_SHARDED_H
#define SHARDED_SHARDED_H

#include "request/job.h"

extern const struct engine sharded_engine;

extern job_starter *const sharded_starters[REQUEST_KINDS];

#endif
