/* Finds the whole mesh, by asking each node for its neighbours. */
#ifndef CTL_WALK_H
#define CTL_WALK_H

#include "base/util.h"
#include "ctl/connection.h"
#include "ctl/fail.h"

struct station {
	uint64_t id, locator;
	struct bytes name;  /* or its id, if nobody knows it */
	struct reply reply; /* to DCS.NODE */
	struct buf store, rumour;
	size_t link_count;
};

struct span {
	size_t a, b;
	double cost;   /* in clean hops */
	bool adjacent; /* if not, it stands for routers without dcsd that join two parts */
};

struct chart {
	struct station *stations; /* the first is the daemon's own node */
	size_t count;
	struct span *spans;
	size_t span_count;
};

struct chart chart_walk(struct connection *connection);

/* Frees it, and says so if nodes did not answer. */
enum exit_status chart_end(struct chart *chart);

static inline bool station_answered(const struct station *station)
{
	return reply_field(station->reply, "answered").integer;
}

#endif
