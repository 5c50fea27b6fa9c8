#include "placement/range/rebalance.h"

#include <inttypes.h>

#include "base/memory.h"
#include "meta/meta.h"
#include "placement/range/lock.h"
#include "placement/range/range.h"
#include "placement/range/remap.h"
#include "placement/range/walk.h"
#include "rpc/fanout.h"

/* Nothing moves while the fullest node has at most this percentage of the mean. */
#define EVEN_IF_ASKED    120
#define EVEN_IF_APPEALED 150

/* Nor if it would keep this percentage of what it has. */
#define FUTILE 95

#define LOCK_PAUSE   (500 * MILLISECOND)
#define CALL_TIMEOUT (5 * SECOND)

/* For each wait: for a lock, for routing, and for rows to move. */
#define TIMEOUT         MINUTE
#define TIMEOUT_PER_ROW (10 * MILLISECOND)

struct rebalance {
	struct operation operation;
	struct lock_request lock;
	rebalance_done *done;
	void *arg;

	usec_t deadline; /* of the present wait */
	struct call call;
	operation_step *with_lock; /* what it does when it is granted one */
	bool has_lock, counted;
	uint64_t complete_at; /* for the definition */
	bool stalled;         /* the last barrier ran out of time */
	bool teach;           /* it has published a map that nobody has been told of */

	struct anchor_set anchors;
	struct aggregate aggregate;
	struct histogram histogram;
	struct definition definition;
	struct balance_report balance;
};

/* How many rows the nodes hold under a zone map, copies included. */
struct loads {
	uint64_t total, fullest;
};

struct load {
	uint64_t node, rows;
};

/* Under the table's present map. False if routing must ask the mesh first. */
static bool loads_at_present(struct loads *loads, struct table *table,
                             const struct histogram *histogram)
{
	const struct zone_map *map = &range_table_of(table)->map;
	struct load *nodes = mem_alloc(map->count * table_replicas(table, 0) * sizeof(*nodes));
	bool known = true;

	*loads = (struct loads){ 0 };
	for (unsigned zone = 0; zone < map->count; zone++) {
		struct address holders[REPLICAS_MAX];
		size_t count = table_layout(table, zone, holders).count;
		uint64_t rows = histogram_zone_rows(histogram, map, zone);

		known &= count > 0;
		for (size_t i = 0; i < count; i++) {
			struct load *load = nodes;

			while (load->node != 0 && load->node != holders[i].id)
				load++;
			*load = (struct load){ holders[i].id, load->rows + rows };
			loads->fullest = MAX(loads->fullest, load->rows);
			loads->total += rows;
		}
	}
	free(nodes);
	return known;
}

/* The greatest load under a map in which each anchor has another owner. */
static uint64_t fullest_under(const struct zone_map *map, const struct histogram *histogram,
                              size_t copies)
{
	uint64_t fullest = 0;

	for (size_t zone = 0; zone < map->count; zone++) {
		uint64_t load = 0;

		for (size_t i = 0; i < MIN(copies, map->count); i++)
			load += histogram_zone_rows(histogram, map,
			                            (unsigned)((zone + i) % map->count));
		fullest = MAX(fullest, load);
	}
	return fullest;
}

static void destroy(void *arg)
{
	struct rebalance *rebalance = arg;

	call_cancel(&rebalance->call);
	operation_end(&rebalance->operation);
	aggregate_free(&rebalance->aggregate);
	buf_free(&rebalance->definition.encoded);
	free(rebalance);
}

static void release_lock(struct rebalance *rebalance)
{
	struct table *table = rebalance->operation.table;
	struct address arbiter;
	struct buf body = { 0 };

	if (!rebalance->has_lock || !range_table_of(table) || !lock_arbiter(table, &arbiter))
		return;
	lock_request_write(&body, table,
	                   (struct lock_request){ LOCK_RELEASE, rebalance->lock.ticket,
	                                          range_table_of(table)->rows });
	call_once(table->core, arbiter, MESSAGE_LOCK, buf_bytes(&body));
	buf_free(&body);
}

static void finish(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	release_lock(rebalance);
	rebalance->done(rebalance->arg, outcome, reason, &rebalance->balance);
	destroy(rebalance);
}

static void conclude(struct operation *operation)
{
	if (((struct rebalance *)operation)->stalled)
		finish(operation, OUTCOME_UNAVAILABLE, REASON_STILL_MOVING);
	else
		finish(operation, OUTCOME_OK, NULL);
}

static void begin_waiting(struct rebalance *rebalance)
{
	const struct table *table = rebalance->operation.table;

	rebalance->deadline =
		core_now(table->core) + TIMEOUT +
		(usec_t)MIN(range_table_of(table)->rows, UINT32_MAX) * TIMEOUT_PER_ROW;
}

/* After the pause, or sooner if routing has news. */
static void retry(struct rebalance *rebalance, operation_step *step, usec_t pause)
{
	if (core_now(rebalance->operation.core) < rebalance->deadline)
		operation_await_routing(&rebalance->operation, step, pause);
	else
		finish(&rebalance->operation, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
}

static void go_on(struct rebalance *rebalance, enum outcome outcome, const char *reason,
                  operation_step *step)
{
	if (outcome == OUTCOME_OK)
		operation_schedule(&rebalance->operation, step, 0);
	else
		finish(&rebalance->operation, outcome, reason);
}

static operation_step ask_for_lock;

static void take_lock(void *arg, enum call_end end, struct cursor *reply)
{
	struct rebalance *rebalance = arg;
	struct range_table *state = range_table_of(rebalance->operation.table);
	struct lock_answer answer = lock_answer_read(reply);
	bool answered = end == CALL_ANSWERED && !reply->failed && state;

	if (answered && answer.granted) {
		rebalance->has_lock = true;
		operation_schedule(&rebalance->operation, rebalance->with_lock, 0);
	} else if (answered && rebalance->lock.verb == LOCK_APPEAL) {
		state->rows = answer.rows;
		rebalance->balance.ask_again_in = answer.wait;
		conclude(&rebalance->operation);
	} else {
		retry(rebalance, ask_for_lock, LOCK_PAUSE);
	}
}

static void ask_for_lock(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	struct address arbiter;

	if (!lock_arbiter(operation->table, &arbiter)) {
		retry(rebalance, ask_for_lock, TIMEOUT);
		return;
	}
	lock_request_write(call_begin(&rebalance->call, operation->core, MESSAGE_LOCK),
	                   operation->table, rebalance->lock);
	call_send(&rebalance->call, arbiter, CALL_TIMEOUT, take_lock, rebalance);
}

static void with_lock(struct rebalance *rebalance, operation_step *step)
{
	rebalance->with_lock = step;
	begin_waiting(rebalance);
	ask_for_lock(&rebalance->operation);
}

static operation_step begin;

/* Either way the definition has changed, so it starts over, and counts again. */
static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct rebalance *rebalance = arg;
	struct table *table = rebalance->operation.table;

	if (outcome != OUTCOME_OK) {
		table_refresh(table, 0); /* it may have taken effect all the same */
		finish(&rebalance->operation, outcome, reason);
	} else if (superseded) {
		operation_look_up(&rebalance->operation, begin);
	} else {
		log_info("rebalancing %s: %" PRIu64 " rows, of which one node has %" PRIu64,
		         table->name, rebalance->balance.rows, rebalance->balance.fullest);
		rebalance->balance.changed = rebalance->teach = true;
		table_learn(table, buf_bytes(&rebalance->definition.encoded));
		operation_schedule(&rebalance->operation, begin, 0);
	}
}

static void publish(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	meta_publish(operation->table, &rebalance->definition,
	             core_now(operation->core) + BACKGROUND_TIMEOUT, take_published, rebalance);
}

static void confirm_definition(struct operation *operation)
{
	operation_look_up(operation, publish);
}

static void plan(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	const struct range_table *state = range_table_of(operation->table);
	const struct histogram *histogram = &rebalance->histogram;
	struct zone_map map = { .count = rebalance->anchors.count,
		                .rows = histogram->rows,
		                .mesh_size = rebalance->anchors.mesh_size };

	if (histogram->rows == 0) {
		conclude(operation);
		return;
	}
	anchor_set_arrange(&rebalance->anchors, state);
	for (size_t i = 0; i < map.count; i++)
		map.anchors[i] = rebalance->anchors.anchors[i].anchor;
	remap(&map, &state->map, histogram);
	if (100 * fullest_under(&map, histogram, table_replicas(operation->table, 0)) >
	    FUTILE * rebalance->balance.fullest) {
		conclude(operation);
		return;
	}
	buf_free(&rebalance->definition.encoded);
	rebalance->definition = range_table_revise(state, &map, rebalance->complete_at);
	with_lock(rebalance, confirm_definition);
}

static operation_step judge;

static void take_histogram(void *arg, enum outcome outcome, const char *reason,
                           const struct page *page, struct aggregate *aggregate)
{
	struct rebalance *rebalance = arg;

	aggregate_free(&rebalance->aggregate);
	aggregate_merge(&rebalance->aggregate, aggregate);
	if (page->partial)
		rebalance->complete_at = 0;
	rebalance->histogram = histogram_of(&rebalance->aggregate);
	rebalance->deadline = core_now(rebalance->operation.core) + TIMEOUT;
	go_on(rebalance, outcome, reason, rebalance->counted ? plan : judge);
}

/* A height of 0 is enough to count each zone's rows. */
static void gather_histogram(struct rebalance *rebalance, uint64_t height)
{
	struct row_query query = { .want = WANT_HISTOGRAM,
		                   .amount = (uint32_t)MIN(height, UINT32_MAX) };

	rebalance->counted = height > 0;
	rebalance->complete_at = table_complete_at(rebalance->operation.table);
	zone_walk_start(rebalance->operation.core, rebalance->operation.table->name, &query,
	                (struct record_id){ 0 }, take_histogram, rebalance);
}

/* Works out the balance from the histogram. False if routing must ask the mesh first. */
static bool weigh(struct rebalance *rebalance)
{
	struct table *table = rebalance->operation.table;
	const struct zone_map *map = &range_table_of(table)->map;
	struct balance_report *balance = &rebalance->balance;
	struct loads loads = { 0 };

	if (!loads_at_present(&loads, table, &rebalance->histogram))
		return false;
	range_table_of(table)->rows = balance->rows = rebalance->histogram.rows;
	balance->zones = map->count;
	balance->nodes = route_mesh_size(table->core->route);
	balance->mean = (loads.total + balance->nodes / 2) / balance->nodes;
	balance->fullest = loads.fullest;
	if (!balance->changed)
		balance->fullest_before = balance->fullest;
	return true;
}

static bool is_even(const struct rebalance *rebalance, size_t nodes)
{
	const struct balance_report *balance = &rebalance->balance;
	uint64_t copies = MIN(table_option(rebalance->operation.table, OPTION_COPIES), nodes);
	uint64_t percent = rebalance->lock.verb == LOCK_APPEAL ? EVEN_IF_APPEALED : EVEN_IF_ASKED;

	/* Each zone may have a row more than its share. */
	return balance->fullest <= balance->rows * copies * percent / 100 / nodes + copies;
}

static void find_anchors(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	const struct anchor_set *anchors = &rebalance->anchors;

	if (!anchor_set_search(&rebalance->anchors, range_table_of(operation->table)))
		retry(rebalance, find_anchors, anchors->awaits_routing ? TIMEOUT : MILLISECOND);
	else if (is_even(rebalance, anchors->count))
		conclude(operation);
	else
		gather_histogram(
			rebalance,
			MAX(rebalance->balance.rows / anchors->count / BUCKETS_PER_ZONE, 1));
}

static void judge(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	if (!weigh(rebalance)) {
		retry(rebalance, judge, TIMEOUT);
	} else if (rebalance->balance.changed ||
	           is_even(rebalance, MIN(rebalance->balance.nodes, ZONES_MAX))) {
		conclude(operation);
	} else {
		rebalance->anchors = (struct anchor_set){ 0 };
		find_anchors(operation);
	}
}

static void count_zones(struct operation *operation)
{
	gather_histogram((struct rebalance *)operation, 0);
}

/* Rows that cannot move for want of room may be just what a new map would mend. */
static void take_barrier(void *arg, enum outcome outcome, const char *reason)
{
	struct rebalance *rebalance = arg;

	rebalance->stalled = outcome == OUTCOME_UNAVAILABLE;
	go_on(rebalance, rebalance->stalled ? OUTCOME_OK : outcome, reason, count_zones);
}

static void await_moves(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	begin_waiting(rebalance);
	barrier_start(operation->table, rebalance->teach, rebalance->deadline, take_barrier,
	              rebalance);
	rebalance->teach = false;
}

static void begin(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	if (rebalance->balance.changed)
		await_moves(operation);
	else
		with_lock(rebalance, await_moves);
}

static void start(struct core *core, const char *table, struct lock_request lock,
                  rebalance_done *done, void *arg)
{
	static const struct operation_kind rebalancing = { range_table_refuse, begin, finish,
		                                           destroy, true };
	struct rebalance *rebalance = mem_alloc(sizeof(*rebalance));

	rebalance->lock = lock;
	rebalance->lock.ticket = rng_u64(core->rng);
	rebalance->done = done;
	rebalance->arg = arg;
	operation_start(&rebalance->operation, &rebalancing, core, table, NEVER);
}

void rebalance_start(struct core *core, const char *table, rebalance_done *done, void *arg)
{
	start(core, table, (struct lock_request){ .verb = LOCK_CLAIM }, done, arg);
}

void rebalance_appeal(struct table *table, uint64_t load, rebalance_done *done, void *arg)
{
	start(table->core, table->name, (struct lock_request){ .verb = LOCK_APPEAL, .rows = load },
	      done, arg);
}
