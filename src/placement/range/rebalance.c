#include "placement/range/rebalance.h"

#include <inttypes.h>

#include "base/memory.h"
#include "meta/meta.h"
#include "placement/range/anchors.h"
#include "placement/range/barrier.h"
#include "placement/range/lease.h"
#include "placement/range/load.h"
#include "placement/range/query.h"
#include "placement/range/range.h"

/* Nothing moves while the fullest node has at most this percentage of the mean. */
#define EVEN_IF_ASKED    120
#define EVEN_IF_APPEALED 150

/* Nor if it would keep this percentage of what it has. */
#define FUTILE 95

#define TURN_PAUSE    (500 * MILLISECOND)
#define CALL_PATIENCE (5 * SECOND)

/* For each wait: for a turn, for routing, and for rows to move. */
#define PATIENCE         MINUTE
#define PATIENCE_PER_ROW (10 * MILLISECOND)

struct rebalance {
	struct operation operation;
	struct turn_request turn;
	rebalance_done *done;
	void *arg;

	usec_t deadline; /* of the present wait */
	struct call call;
	operation_step *with_turn; /* what it does when it is granted one */
	bool has_turn, counted;
	bool stalled; /* the last roll call ran out of time */
	bool teach;   /* it has published a map that nobody has been told of */

	struct seating seating;
	struct findings findings;
	struct histogram histogram;
	struct definition definition;
	struct balance_report balance;
};

static void destroy(void *arg)
{
	struct rebalance *rebalance = arg;

	call_cancel(&rebalance->call);
	operation_end(&rebalance->operation);
	findings_free(&rebalance->findings);
	buf_free(&rebalance->definition.encoded);
	free(rebalance);
}

static void release_turn(struct rebalance *rebalance)
{
	struct table *table = rebalance->operation.table;
	struct address arbiter;
	struct buf body = { 0 };

	if (!rebalance->has_turn || !zoning_of(table) || !turn_arbiter(table, &arbiter))
		return;
	turn_request_write(&body, table,
	                   (struct turn_request){ TURN_RELEASE, rebalance->turn.ticket,
	                                          zoning_of(table)->rows });
	call_once(table->place, arbiter, MESSAGE_TURN, buf_bytes(&body));
	buf_free(&body);
}

static void finish(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	release_turn(rebalance);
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

	rebalance->deadline = place_now(table->place) + PATIENCE +
	                      (usec_t)MIN(zoning_of(table)->rows, UINT32_MAX) * PATIENCE_PER_ROW;
}

static void retry(struct rebalance *rebalance, operation_step *step, usec_t pause)
{
	if (place_now(rebalance->operation.place) < rebalance->deadline)
		operation_schedule(&rebalance->operation, step, pause);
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

static operation_step ask_for_turn;

static void take_turn(void *arg, enum call_end end, struct cursor *reply)
{
	struct rebalance *rebalance = arg;
	struct zoning *zoning = zoning_of(rebalance->operation.table);
	struct turn_answer answer = turn_answer_read(reply);
	bool answered = end == CALL_ANSWERED && !reply->failed && zoning;

	if (answered && answer.granted) {
		rebalance->has_turn = true;
		operation_schedule(&rebalance->operation, rebalance->with_turn, 0);
	} else if (answered && rebalance->turn.verb == TURN_APPEAL) {
		zoning->rows = answer.rows;
		rebalance->balance.ask_again_in = answer.wait;
		conclude(&rebalance->operation);
	} else {
		retry(rebalance, ask_for_turn, TURN_PAUSE);
	}
}

static void ask_for_turn(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	struct address arbiter;

	if (!turn_arbiter(operation->table, &arbiter)) {
		retry(rebalance, ask_for_turn, ROUTING_PAUSE);
		return;
	}
	turn_request_write(call_begin(&rebalance->call, operation->place, MESSAGE_TURN),
	                   operation->table, rebalance->turn);
	call_send(&rebalance->call, arbiter, CALL_PATIENCE, take_turn, rebalance);
}

static void with_turn(struct rebalance *rebalance, operation_step *step)
{
	rebalance->with_turn = step;
	begin_waiting(rebalance);
	ask_for_turn(&rebalance->operation);
}

static operation_step begin;

/* Either way the definition has changed, so it starts over, and counts again. */
static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct rebalance *rebalance = arg;
	struct table *table = rebalance->operation.table;

	if (outcome != OUTCOME_OK) {
		meta_doubt(table, 0); /* it may have taken effect all the same */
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
	             place_now(operation->place) + BACKGROUND_PATIENCE, take_published, rebalance);
}

static void confirm_definition(struct operation *operation)
{
	operation_look_up(operation, publish);
}

static void plan(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	const struct zoning *zoning = zoning_of(operation->table);
	const struct histogram *histogram = &rebalance->histogram;
	struct zone_map map = { .count = rebalance->seating.count,
		                .rows = histogram->rows,
		                .mesh_size = rebalance->seating.mesh_size };

	if (histogram->rows == 0) {
		conclude(operation);
		return;
	}
	seating_arrange(&rebalance->seating, zoning);
	for (size_t i = 0; i < map.count; i++)
		map.seats[i] = rebalance->seating.seats[i].seat;
	remap(&map, &zoning->map, histogram);
	if (100 * fullest_under(&map, histogram, table_replicas(operation->table, 0)) >
	    FUTILE * rebalance->balance.fullest) {
		conclude(operation);
		return;
	}
	buf_free(&rebalance->definition.encoded);
	rebalance->definition = zoning_revise(zoning, &map);
	with_turn(rebalance, confirm_definition);
}

static operation_step judge;

static void take_histogram(void *arg, enum outcome outcome, const char *reason,
                           __attribute__((unused)) const struct page *page,
                           struct findings *findings)
{
	struct rebalance *rebalance = arg;

	findings_free(&rebalance->findings);
	findings_merge(&rebalance->findings, findings);
	rebalance->histogram = histogram_of(&rebalance->findings);
	rebalance->deadline = place_now(rebalance->operation.place) + PATIENCE;
	go_on(rebalance, outcome, reason, rebalance->counted ? plan : judge);
}

/* A height of 0 is enough to count each zone's rows. */
static void gather_histogram(struct rebalance *rebalance, uint64_t height)
{
	struct question question = { .aim = AIM_HISTOGRAM,
		                     .amount = (uint32_t)MIN(height, UINT32_MAX) };

	rebalance->counted = height > 0;
	sweep_start(rebalance->operation.place, rebalance->operation.table->name, &question,
	            (struct record_id){ 0 }, take_histogram, rebalance);
}

/* Works out the balance from the histogram. False if routing must ask the mesh first. */
static bool weigh(struct rebalance *rebalance)
{
	struct table *table = rebalance->operation.table;
	const struct zone_map *map = &zoning_of(table)->map;
	struct balance_report *balance = &rebalance->balance;
	struct loads loads = { 0 };

	if (!loads_at_present(&loads, table, &rebalance->histogram))
		return false;
	zoning_of(table)->rows = balance->rows = rebalance->histogram.rows;
	balance->zones = map->count;
	balance->nodes = route_mesh_size(table->place->route);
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
	uint64_t percent = rebalance->turn.verb == TURN_APPEAL ? EVEN_IF_APPEALED : EVEN_IF_ASKED;

	/* Each zone may have a row more than its share. */
	return balance->fullest <= balance->rows * copies * percent / 100 / nodes + copies;
}

static void find_seats(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;
	const struct seating *seating = &rebalance->seating;

	if (!seating_search(&rebalance->seating, zoning_of(operation->table)))
		retry(rebalance, find_seats, ROUTING_PAUSE);
	else if (is_even(rebalance, seating->count))
		conclude(operation);
	else
		gather_histogram(
			rebalance,
			MAX(rebalance->balance.rows / seating->count / BUCKETS_PER_ZONE, 1));
}

static void judge(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	if (!weigh(rebalance)) {
		retry(rebalance, judge, ROUTING_PAUSE);
	} else if (rebalance->balance.changed ||
	           is_even(rebalance, MIN(rebalance->balance.nodes, ZONES_MAX))) {
		conclude(operation);
	} else {
		rebalance->seating = (struct seating){ 0 };
		find_seats(operation);
	}
}

static void count_zones(struct operation *operation)
{
	gather_histogram((struct rebalance *)operation, 0);
}

/* Rows that cannot move for want of room may be just what a new map would mend. */
static void take_rollcall(void *arg, enum outcome outcome, const char *reason)
{
	struct rebalance *rebalance = arg;

	rebalance->stalled = outcome == OUTCOME_UNAVAILABLE;
	go_on(rebalance, rebalance->stalled ? OUTCOME_OK : outcome, reason, count_zones);
}

static void call_roll(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	begin_waiting(rebalance);
	rollcall_start(operation->table, rebalance->teach, rebalance->deadline, take_rollcall,
	               rebalance);
	rebalance->teach = false;
}

static void begin(struct operation *operation)
{
	struct rebalance *rebalance = (struct rebalance *)operation;

	if (rebalance->balance.changed)
		call_roll(operation);
	else
		with_turn(rebalance, call_roll);
}

static void start(struct place *place, const char *table, struct turn_request turn,
                  rebalance_done *done, void *arg)
{
	static const struct operation_kind rebalancing = { zoning_refuse, begin, finish, destroy,
		                                           true };
	struct rebalance *rebalance = mem_alloc(sizeof(*rebalance));

	rebalance->turn = turn;
	rebalance->turn.ticket = rng_u64(place->rng);
	rebalance->done = done;
	rebalance->arg = arg;
	operation_start(&rebalance->operation, &rebalancing, place, table, NEVER);
}

void rebalance_start(struct place *place, const char *table, rebalance_done *done, void *arg)
{
	start(place, table, (struct turn_request){ .verb = TURN_CLAIM }, done, arg);
}

void rebalance_appeal(struct table *table, uint64_t load, rebalance_done *done, void *arg)
{
	start(table->place, table->name, (struct turn_request){ .verb = TURN_APPEAL, .rows = load },
	      done, arg);
}
