/* A holder's count of the requests that it serves. */
#ifndef REPLICA_STATS_H
#define REPLICA_STATS_H

#include "route/address.h"
#include "table/page.h"
#include "table/report.h"

struct replica;

/* Each costs the mesh in its own way as the count and the mode change. */
enum demand {
	DEMAND_GET,
	DEMAND_PUT,
	DEMAND_ADD,
	DEMAND_SERIES, /* reads of events whose answers shrink when they are merged */
	DEMAND_BULK,   /* the bytes of those that do not */
	DEMANDS,
};

/* One request that a holder has served. */
struct service {
	struct address client;
	enum demand demand;
	uint64_t bytes, bulk_bytes;
	bool first; /* this holder is the one that the client turned to, so it does the counting */
};

static inline bool service_is_write(const struct service *service)
{
	return service->demand == DEMAND_PUT || service->demand == DEMAND_ADD;
}

/* Adds a read's answer. It is one of `shares` that make up the whole. */
void service_add_page(struct service *service, const struct query *query, struct bytes page,
                      size_t shares);

struct stats {
	uint64_t messages; /* in this epoch */
	usec_t epoch_began;
	struct rates seen; /* under this view; the span is not kept up */
	usec_t view_began;
};

void stats_count(struct replica *replica, const struct service *service);

void stats_reset(struct replica *replica, bool new_epoch);
struct rates stats_seen(const struct replica *replica);

#endif
