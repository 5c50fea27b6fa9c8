#include "strict_clients.h"

#include <inttypes.h>

#include "base/log.h"
#include "client_pool.h"
#include "flash.h"
#include "linearize.h"
#include "table/catalog.h"

#define ACTS_MAX   1000 /* on one name */
#define STOP_LIMIT (3 * NODE_TIMEOUT)
#define MEND_LIMIT (10 * MINUTE)

/* A lock has a time to live, a counter is a bare number, and a text is one that damage can find. */
enum name {
	LOCK,
	COUNTER,
	TEXT,
	NAMES,
};

static const char *const names[NAMES] = { STRICT_TABLE "/0", STRICT_TABLE "/1", STRICT_TABLE "/2" };

struct racer {
	size_t node;
	struct timer rest;
	bool busy, must_succeed, wiped;
	struct act *act; /* NULL for a list */
	enum name name;
	usec_t began;
	struct {
		int64_t value;
		struct version version;
	} seen[NAMES];
};

static struct {
	struct racer racers[NODES_MAX];
	struct act acts[NAMES][ACTS_MAX];
	size_t counts[NAMES];
	enum name favourite;
} race;

struct client_pool pool;
struct strict_totals strict_totals;

static void rest(struct racer *racer)
{
	racer->busy = false;
	if (pool.running)
		timer_start(&racer->rest, rng_between(&dice, 0, 2 * pool.workload.pause));
}

static struct act *new_act(enum name name, size_t node, usec_t began)
{
	CHECK(race.counts[name] < ACTS_MAX, "the history is too long");

	struct act *act = &race.acts[name][race.counts[name]++];

	*act = (struct act){ .began = began, .ended = NEVER, .node = node };
	return act;
}

static int64_t number_in(const struct item *item)
{
	const char *value = (const char *)keep_bytes(item->value).data;
	int64_t number = strtoll(value + (*value == '<'), NULL, 10);

	CHECK(number > 0, "a value is \"%s\"", value);
	return number;
}

static void note_found(struct act *act, const struct item *item)
{
	act->ended = now();
	act->found = item ? number_in(item) : 0;
	act->found_version = item ? item->version.clock : 0;
}

static void note_seen(struct racer *racer, const struct item *item)
{
	racer->seen[racer->name].value = number_in(item);
	racer->seen[racer->name].version = item->version;
}

/* False if it has no answer. A read that is unknown constrains nothing. */
static bool is_answered(struct racer *racer, const struct result *result)
{
	bool answered = result->outcome == OUTCOME_OK || result->outcome == OUTCOME_UNMET ||
	                (result->outcome == OUTCOME_NOT_FOUND &&
	                 strcmp(result->reason, REASON_NO_TABLE) != 0);
	bool unknown = !answered && strcmp(result->reason, REASON_UNKNOWN) == 0;

	CHECK(answered || !racer->must_succeed || pool.mesh_state != MESH_HEALTHY,
	      "n%zu failed on a healthy mesh: %s", racer->node, result->reason);
	if (!answered && !unknown && racer->act)
		racer->act->verb = VERB_GET;
	++*(answered  ? &strict_totals.answered
	    : unknown ? &strict_totals.unknown
	              : &strict_totals.refused);
	return answered;
}

/* A list may leave a lock out a moment before all holders have seen it end. */
static void note_list(struct racer *racer, const struct result *result)
{
	for (enum name name = 0; name < NAMES; name++) {
		const struct item *found = NULL;

		for (size_t i = 0; i < result->item_count; i++)
			found = result->items[i].key.data[0] == '0' + name ? &result->items[i]
			                                                   : found;
		if (found || (name != LOCK && !result->more))
			note_found(new_act(name, racer->node, racer->began), found);
	}
}

static void take_result(void *arg, const struct result *result)
{
	struct racer *racer = arg;
	struct act *act = racer->act;

	if (flash_is_frozen(racer->node))
		return;
	rest(racer);
	if (!is_answered(racer, result))
		return;
	if (!act) {
		note_list(racer, result);
		return;
	}
	note_found(act, result->item_count > 0 ? result->items : NULL);
	act->wrote = act->verb != VERB_GET && result->outcome == OUTCOME_OK;
	if (result->item_count > 0)
		note_seen(racer, result->items);
	if (result->written && act->verb != VERB_RENEW) {
		act->version = result->written->version.clock;
		note_seen(racer, result->written);
	}
}

static void submit_act(struct racer *racer, enum name name, enum verb verb)
{
	struct act *act = racer->act = new_act(name, racer->node, now());
	bool compares = verb == VERB_SWAP || verb == VERB_RELEASE;

	racer->name = name;
	act->verb = verb;
	act->value = rng_between(&dice, 1, INT64_C(1) << 40);
	act->expected = compares ? racer->seen[name].value : 0;
	act->ttl = name == LOCK ? rng_between(&dice, SECOND, 20 * SECOND) >> random_below(&dice, 4)
	                        : 0;

	struct request request = write_of(
		verb == VERB_GET     ? REQUEST_GET
		: verb == VERB_PUT   ? REQUEST_PUT
		: verb == VERB_RENEW ? REQUEST_SET_TTL
				     : REQUEST_UPDATE,
		names[name], text(name == TEXT ? "<0%" PRId64 ">" : "%" PRId64, act->value));

	request.ttl = act->ttl;
	request.update = (struct update){
		.action = verb == VERB_TAKE || verb == VERB_RELEASE ? UPDATE_DELETE
		          : verb == VERB_INCR                       ? UPDATE_ADD_INTEGER
		                                                    : UPDATE_PUT,
		.condition = compares             ? IF_VERSION
		             : verb == VERB_CLAIM ? IF_ABSENT
		                                  : IF_ANY,
		.version = racer->seen[name].version,
		.increment = act->value,
	};
	racer->busy = true;
	node_submit(world_node(world, racer->node), &request, take_result, racer);
}

/* It has lost its disk and met nobody since, so a plain put would make a table of its own. */
static bool is_ignorant(const struct racer *racer)
{
	const struct table *table = node_table(world_node(world, racer->node), STRICT_TABLE);

	return racer->wiped && !(table && table_exists(table));
}

static void act_at_random(void *arg)
{
	static const enum verb verbs[NAMES][8] = {
		[LOCK] = { VERB_CLAIM, VERB_CLAIM, VERB_CLAIM, VERB_CLAIM, VERB_RELEASE,
		           VERB_RELEASE, VERB_RENEW, VERB_GET },
		[COUNTER] = { VERB_INCR, VERB_INCR, VERB_INCR, VERB_INCR, VERB_INCR, VERB_GET,
		              VERB_GET, VERB_TAKE },
		[TEXT] = { VERB_PUT, VERB_PUT, VERB_SWAP, VERB_SWAP, VERB_CLAIM, VERB_TAKE,
		           VERB_GET, VERB_GET },
	};
	struct racer *racer = arg;
	enum name name =
		random_event(&dice, 0.6) ? race.favourite : (enum name)random_below(&dice, NAMES);

	if (!(alive() & ONLY(racer->node)) || world_is_paused(world, racer->node)) {
		rest(racer);
		return;
	}
	racer->must_succeed = pool.mesh_state == MESH_HEALTHY;
	if (is_ignorant(racer)) {
		submit_act(racer, name, VERB_CLAIM);
		return;
	}
	if (random_event(&dice, 0.95)) {
		submit_act(racer, name, verbs[name][random_below(&dice, COUNT_OF(*verbs))]);
		return;
	}

	struct request list = request_for(REQUEST_LIST, STRICT_TABLE "/");

	racer->act = NULL;
	racer->began = now();
	racer->busy = true;
	node_submit(world_node(world, racer->node), &list, take_result, racer);
}

void strict_clients_start(void)
{
	pool.workload =
		(struct workload){ .table = STRICT_TABLE,
		                   .placement = PLACEMENT_STRICT,
		                   .pause = SECOND,
		                   .overflows = true /* so its tombstones have no share */ };
	pool.mesh_state = MESH_HEALTHY;
	pool.running = false;
	memset(race.counts, 0, sizeof(race.counts));
	race.favourite = (enum name)random_below(&dice, NAMES);
	for (size_t node = 0; node < world_size(world); node++) {
		race.racers[node] = (struct racer){ .node = node };
		timer_init(&race.racers[node].rest, world_timers(world), act_at_random,
		           &race.racers[node]);
	}
}

void clients_set_pause(usec_t pause)
{
	pool.workload.pause = pause;
	for (size_t node = 0; node < world_size(world); node++) {
		if (!race.racers[node].busy)
			rest(&race.racers[node]);
	}
}

void clients_resume(void)
{
	pool.running = true;
	clients_set_pause(pool.workload.pause);
}

static bool are_idle(UNUSED void *arg)
{
	for (size_t node = 0; node < world_size(world); node++) {
		if (race.racers[node].busy && !world_is_paused(world, node))
			return false;
	}
	return true;
}

void clients_stop(void)
{
	pool.running = false;
	for (size_t node = 0; node < world_size(world); node++)
		timer_stop(&race.racers[node].rest);
	CHECK(world_run_until(world, are_idle, NULL, STOP_LIMIT), "a request never ended");
}

void clients_halt(nodes_t nodes, enum halt how)
{
	halt(nodes, how);
	while (nodes) {
		struct racer *racer = &race.racers[take_first(&nodes)];

		racer->wiped |= how == HALT_WIPE;
		rest(racer);
	}
}

void clients_pause_node(size_t node, bool paused)
{
	log_debug("n%zu %s", node, paused ? "is paused" : "goes on");
	world_pause(world, node, paused);
}

/* No state of the mesh excuses a wrong answer, so all that matters is whether it is healthy. */
void clients_set_mesh_state(enum mesh_state mesh_state)
{
	pool.mesh_state = mesh_state;
}

void clients_expect_split(void)
{
	pool.mesh_state = MESH_CHAOTIC;
}

void clients_expect_queues(UNUSED size_t behind)
{
	pool.mesh_state = MESH_SLOW;
}

void clients_set_short_of_room(bool short_of_room)
{
	pool.mesh_state = short_of_room ? MESH_CHAOTIC : pool.mesh_state;
}

/* The checker lets a life be longer than it was asked to be, and never shorter. */
void clients_add_ttl_slack(UNUSED usec_t span)
{
}

void clients_add_transit(UNUSED usec_t span)
{
}

void clients_set_mix(UNUSED const char *mix)
{
}

enum placement_kind clients_placement(void)
{
	return PLACEMENT_STRICT;
}

void strict_clients_take_all(void)
{
	struct racer *racer = &race.racers[any_of(alive())];

	clients_stop();
	for (enum name name = 0; name < NAMES; name++) {
		submit_act(racer, name, VERB_TAKE);
		clients_stop();
	}
}

static void read_until_answered(enum name name)
{
	for (usec_t end = now() + MEND_LIMIT;; run(2 * SECOND)) {
		struct racer *racer = &race.racers[any_of(everyone())];

		racer->must_succeed = false;
		submit_act(racer, name, VERB_GET);
		clients_stop();
		if (racer->act->ended != NEVER)
			return;
		CHECK(now() < end, "n%zu cannot read %s on a whole mesh", racer->node, names[name]);
	}
}

static int compare_starts(const void *a, const void *b)
{
	return COMPARE(((const struct act *)a)->began, ((const struct act *)b)->began);
}

void strict_clients_audit(void)
{
	for (enum name name = 0; name < NAMES; name++) {
		read_until_answered(name);
		qsort(race.acts[name], race.counts[name], sizeof(struct act), compare_starts);
		if (is_linearizable(race.acts[name], race.counts[name]))
			continue;
		print_acts(race.acts[name], race.counts[name]);
		CHECK(false, "the operations on %s are not linearizable", names[name]);
	}
}
