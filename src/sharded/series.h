/* Requests about the events of one name. */
#ifndef SHARDED_SERIES_H
#define SHARDED_SERIES_H

#include "table/engine.h"

job_starter series_start_events, series_start_summary, series_start_delete;

#endif
