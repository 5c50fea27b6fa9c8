/* What a job writes or asks for, and what it makes of the answer, under any engine. */
#ifndef REQUEST_RECORDS_H
#define REQUEST_RECORDS_H

#include "request/job.h"
#include "table/page.h"

struct record job_record(const struct job *job);
struct query job_lookup(const struct job *job);
struct query job_listing(struct job *job);

read_done job_take_value, job_take_items;

static inline uint32_t page_limit(uint64_t wanted)
{
	return (uint32_t)MIN(wanted, UINT32_MAX);
}

static inline struct item item_of(const struct record *record)
{
	return (struct item){ record->key, record->value, record->ttl, record->version, { 0, 0 } };
}

#endif
