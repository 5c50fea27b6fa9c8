#include "request/latency.h"

#include <inttypes.h>

#include "request/job.h"
#include "rpc/call.h"
#include "wire/meter.h"
#include "wire/wire.h"

#define SLOW (2 * SECOND)

/* So large a share of a link's round trips, lost, is worth a mention. */
#define NOTABLE_LOSS_DIVISOR 5

const uint16_t latency_bounds[] = { 1, 5, 10, 25, 100, 250, 500, 1000, 2500, 5000, 10000 };

static const struct {
	enum request_kind kind;
	const char *operation;
} operations[LATENCY_KINDS] = {
	{ REQUEST_GET, "get" },       { REQUEST_PUT, "put" },     { REQUEST_DEL, "del" },
	{ REQUEST_ADD, "add" },       { REQUEST_LIST, "list" },   { REQUEST_EVENTS, "events" },
	{ REQUEST_INSERT, "insert" }, { REQUEST_QUERY, "query" }, { REQUEST_UPDATE, "update" },
	{ REQUEST_KINDS, "other" },
};

struct inquiry {
	struct core *core;
	usec_t took;
	uint64_t awaited;
	struct buf cause;
};

static void blame_lost(void *arg, const struct route_peer *peer)
{
	struct inquiry *inquiry = arg;

	if (inquiry->cause.size == 0 && peer->silent <= inquiry->took + SECOND)
		buf_printf(&inquiry->cause, "node %s stopped answering, and went out of reach",
		           peer->name);
}

static void blame_first_link(struct inquiry *inquiry, const char *name)
{
	for (struct neighbour *each = wire_first(route_wire(inquiry->core->route)); each;
	     each = wire_next(each)) {
		struct link_quality link = wire_quality(each);

		if (strcmp(each->name, name) == 0 &&
		    link.lost > link.tries / NOTABLE_LOSS_DIVISOR) {
			buf_printf(&inquiry->cause, ", a link on which %u of %u round trips failed",
			           link.lost, link.tries);
			return;
		}
	}
}

static void blame_peer(void *arg, const struct route_peer *peer)
{
	struct inquiry *inquiry = arg;

	if (peer->id != inquiry->awaited)
		return;
	buf_printf(&inquiry->cause, "it waited longest for node %s", peer->name);
	if (strcmp(peer->via, peer->name) != 0)
		buf_printf(&inquiry->cause, ", by way of %s", peer->via);
	buf_printf(&inquiry->cause, " on %s", peer->interface);
	blame_first_link(inquiry, peer->via);
}

static void find_cause(struct inquiry *inquiry)
{
	struct core *core = inquiry->core;
	usec_t began = core_now(core) - inquiry->took;

	route_each_lost(core->route, blame_lost, inquiry);
	inquiry->awaited = calls_slowest(core, began);
	if (inquiry->cause.size == 0)
		route_each_peer(core->route, blame_peer, inquiry);
	if (inquiry->cause.size > 0)
		return;
	if (inquiry->awaited != 0)
		buf_printf(&inquiry->cause, "it waited longest for node %016" PRIx64,
		           inquiry->awaited);
	else if (MAX(MAX(core->gained_at, core->drained_at) + SETTLE_TIME, core->loss_settles_at) >
	         began)
		buf_printf(&inquiry->cause, "nodes had just come or gone");
	else
		buf_printf(&inquiry->cause, "no other node was slow to answer");
}

/* Tables are named, and keys are not: the log has more readers than the store. */
static void log_slow(struct latencies *latencies, const struct job *job, const char *operation,
                     usec_t took)
{
	struct inquiry inquiry = { .core = job->core, .took = took };

	latencies->slow++;
	if (!log_allowed_often(&latencies->log, core_now(job->core))) {
		latencies->unlogged++;
		return;
	}
	find_cause(&inquiry);
	if (latencies->unlogged > 0)
		buf_printf(&inquiry.cause, " (and %" PRIu64 " slow ones were not logged)",
		           latencies->unlogged);
	log_warning("a slow request (%s %s) took %.1f s: %s", operation, job->name.table,
	            (double)took / SECOND, (const char *)inquiry.cause.data);
	latencies->unlogged = 0;
	buf_free(&inquiry.cause);
}

void latencies_add(struct latencies *latencies, const struct job *job)
{
	enum request_kind kind = job->request.kind;
	usec_t took = core_now(job->core) - job->submitted_at;
	usec_t ran = core_now(job->core) - job->admitted_at;
	size_t index = 0, bucket = 0;

	if (kind == REQUEST_DESCRIBE || kind == REQUEST_REBALANCE)
		return;
	while (index < LATENCY_KINDS - 1 && operations[index].kind != kind)
		index++;
	while (bucket < LATENCY_BUCKETS - 1 && took > latency_bounds[bucket] * MILLISECOND)
		bucket++;

	struct latency *histogram = &latencies->each[index];

	histogram->operation = operations[index].operation;
	histogram->buckets[bucket]++;
	histogram->count++;
	histogram->total += took;
	histogram->longest = MAX(histogram->longest, took);
	if (ran >= SLOW)
		log_slow(latencies, job, histogram->operation, ran);
}
