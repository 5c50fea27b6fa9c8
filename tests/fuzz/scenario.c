#include "scenario.h"

#include "row/box.h"
#include "row/tuple.h"
#include "targets.h"
#include "trust/pending.h"
#include "trust/trust.h"

#define FEW_NODES  4
#define MANY_NODES 6 /* all of them holders, so that writes are relayed */

#define PAUSE (20 * SECOND)

struct step {
	void (*begin)(struct scenario *scenario, const struct step *step); /* may be NULL */
	size_t node;
	enum request_kind kind;
	const char *name, *value;
	usec_t pause;                  /* 0 waits for the answers instead */
	const struct clauses *clauses; /* may be NULL */
};

static void take_result(void *arg, const struct result *result)
{
	struct scenario *scenario = arg;

	scenario->open--;
	scenario->failed += result->outcome == OUTCOME_UNAVAILABLE;
}

static void submit(struct scenario *scenario, const struct step *step, struct request request)
{
	request.kind = step->kind;
	request.time = (struct timestamp){ 1500, TIME_SURE };
	if (step->clauses)
		request.clauses = *step->clauses;
	request.name = bytes_of_string(step->name);
	scenario->open++;
	node_submit(world_node(scenario->world, step->node), &request, take_result, scenario);
}

static void ask(struct scenario *scenario, const struct step *step)
{
	submit(scenario, step,
	       (struct request){ .value = step->value ? bytes_of_string(step->value) : NO_BYTES });
}

static void describe(struct scenario *scenario, const struct step *step)
{
	struct address far = route_self(node_route(world_node(scenario->world, 3)));

	submit(scenario, step, (struct request){ .node = far, .asks = ASK_SURVEY | ASK_HEALTH });
}

static void put_large(struct scenario *scenario, const struct step *step)
{
	static const uint8_t large[3000];

	submit(scenario, step, (struct request){ .value = bytes_of(large, sizeof(large)) });
}

/* Enough for the planner to inquire of other nodes, and to list them. */
static void read_often(struct scenario *scenario, const struct step *step)
{
	for (int i = 0; i < 100 && scenario->placement == PLACEMENT_ADAPTIVE; i++)
		ask(scenario, step);
}

static void create_table(struct scenario *scenario, const struct step *step)
{
	enum placement_kind placement = scenario->placement;
	struct request request = { 0 };
	struct buf error = { 0 };

	REQUIRE(options_parse(&request.options, "placement",
	                      option_word(OPTION_PLACEMENT, placement), &error));
	if (placement == PLACEMENT_RANGE)
		REQUIRE(options_parse(&request.options, "dim", "x:0:9", &error));
	else if (placement != PLACEMENT_GOSSIP)
		REQUIRE(options_parse(&request.options, "shards", "2", &error));
	if (scenario->has_authority && placement != PLACEMENT_RANGE)
		REQUIRE(options_parse(&request.options, "writers", "admin", &error));
	if (placement == PLACEMENT_ADAPTIVE && world_size(scenario->world) == MANY_NODES)
		REQUIRE(options_parse(&request.options, "replicas", "6", &error));
	submit(scenario, step, request);
}

static void insert_rows(struct scenario *scenario, const struct step *step)
{
	struct buf batch = { 0 }, tuple = { 0 };

	for (uint8_t digit = '1'; digit <= '8'; digit++, tuple.size = 0) {
		column_write(&tuple, (struct column){ bytes_of_string("x"), bytes_of(&digit, 1) });
		batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
	}
	submit(scenario, step, (struct request){ .value = buf_bytes(&batch) });
	buf_free(&batch);
	buf_free(&tuple);
}

static void ask_of_box(struct scenario *scenario, const struct step *step)
{
	struct buf box = { 0 };

	condition_write(&box,
	                (struct condition){ bytes_of_string("x"), bytes_of_string("3"), NO_BYTES });
	submit(scenario, step, (struct request){ .value = buf_bytes(&box) });
	buf_free(&box);
}

static void take_change(__attribute__((unused)) void *arg,
                        __attribute__((unused)) enum change_kind kind, const struct item *item)
{
	REQUIRE(item->key.size <= KEY_MAX);
}

static void watch_and_ask(struct scenario *scenario, const struct step *step)
{
	scenario->open++;
	node_watch(world_node(scenario->world, 2), bytes_of_string("t/"),
	           &(struct node_watcher){
			   .arg = scenario, .ready = take_result, .changed = take_change });
	ask(scenario, step);
}

static void start_node(struct scenario *scenario, size_t node)
{
	struct buf error = { 0 };

	REQUIRE(world_start(scenario->world, node, &error));
}

/* The authority's seed is all zeros. */
static void put_under_authority(struct scenario *scenario, size_t node)
{
	static struct key_pair authority;
	struct node_config *config = &world_settings(scenario->world, node)->config;

	key_pair_make(&authority, (uint8_t[SECRET_SEED_SIZE]){ 0 });
	config->identity_seed[0] = (uint8_t)(node + 1);
	config->id_prefix = (uint32_t)(node + 1) << 28;
	config->authority = &authority.key;
	config->members_only = true;
}

/* The last key has no node, and is revoked. */
static void appoint_admins(struct scenario *scenario)
{
	size_t nodes = world_size(scenario->world);
	struct key_pair authority, pair;
	struct buf entries = { 0 };
	const char *reason;

	key_pair_make(&authority, (uint8_t[SECRET_SEED_SIZE]){ 0 });
	for (size_t i = 1; i <= nodes + 1; i++) {
		key_pair_make(&pair, (uint8_t[SECRET_SEED_SIZE]){ (uint8_t)i });

		struct list_entry entry = { .identity = { pair.key, (uint32_t)i << 28 } };

		list_entry_change(&entry, ROLE_ADMIN, 1, 0);
		if (i > nodes)
			list_entry_change(&entry, ROLE_REVOKED, 1, 0);
		list_entry_sign(&entry, &authority);
		list_entry_write(&entries, &entry);
	}
	REQUIRE(trust_submit(node_core(world_node(scenario->world, 0)), buf_bytes(&entries),
	                     &reason) == OUTCOME_OK);
	buf_free(&entries);
}

static void take_pending(void *scenario, UNUSED const struct pending *found, UNUSED size_t count,
                         UNUSED bool complete)
{
	take_result(scenario, &(struct result){ .outcome = OUTCOME_OK });
}

static void survey_pending(struct scenario *scenario, const struct step *step)
{
	scenario->open++;
	pending_survey(node_core(world_node(scenario->world, step->node)), take_pending, scenario);
}

static void replace_node(struct scenario *scenario, __attribute__((unused)) const struct step *step)
{
	size_t last = world_size(scenario->world) - 1;

	world_halt(scenario->world, last, HALT_WIPE);
	start_node(scenario, last);
}

static const struct clauses seconds = { { true, 0, 9000 }, SHAPE_GROUPS, .every = 1000 };
static const struct clauses latest = { .shape = SHAPE_LATEST, .field = "a.b" };
static const struct clauses by_x = { .shape = SHAPE_GROUPS, .by = "x" };
static const struct clauses highest = { .shape = SHAPE_DESCENDING, .by = "x" };

static const struct step name_steps[] = {
	{ .pause = PAUSE },
	{ create_table, 0, REQUEST_TABLE_CREATE, .name = "t" },
	{ .pause = 2 * SECOND },
	{ watch_and_ask, 0, REQUEST_PUT, .name = "t/a", .value = "1" },
	{ put_large, 1, REQUEST_PUT, .name = "t/b" },
	{ ask, 3, REQUEST_ADD, .name = "t/s", .value = "21.5" },
	{ ask, 3, REQUEST_GET, .name = "t/b" },
	{ read_often, 3, REQUEST_GET, .name = "t/a" },
	{ ask, 2, REQUEST_LIST, .name = "t/" },
	{ describe, 0, REQUEST_DESCRIBE, .name = "" },
	{ survey_pending, .node = 1 },
	{ ask, 0, REQUEST_SUMMARY, .name = "t/s" },
	{ ask, 1, REQUEST_SUMMARY, .name = "t/s", .clauses = &seconds },
	{ ask, 2, REQUEST_LIST_SERIES, .name = "t/", .clauses = &latest },
	{ ask, 1, REQUEST_ROTATE, .name = "t" },
	{ ask, 0, REQUEST_EVENTS, .name = "t/s" },
	{ ask, 1, REQUEST_UPDATE, .name = "t/a", .value = "2" },
	{ ask, 2, REQUEST_DEL, .name = "t/a" },
	{ ask, 1, REQUEST_DEL_EVENTS, .name = "t/s" },
	{ ask, 3, REQUEST_TABLE_SHOW, .name = "t" },
	{ replace_node, .pause = PAUSE },
};

static const struct step row_steps[] = {
	{ .pause = PAUSE },
	{ create_table, 0, REQUEST_TABLE_CREATE, .name = "t" },
	{ .pause = 2 * SECOND },
	{ insert_rows, 1, REQUEST_INSERT, .name = "t" },
	{ ask_of_box, 0, REQUEST_QUERY, .name = "t" },
	{ ask_of_box, 2, REQUEST_SUMMARIZE_ROWS, .name = "t" },
	{ ask_of_box, 1, REQUEST_SUMMARIZE_ROWS, .name = "t", .clauses = &by_x },
	{ ask_of_box, 0, REQUEST_QUERY, .name = "t", .clauses = &highest },
	{ ask, 3, REQUEST_REBALANCE, .name = "t" },
	{ ask_of_box, 0, REQUEST_DELETE_ROWS, .name = "t" },
	{ ask, 3, REQUEST_TABLE_SHOW, .name = "t" },
	{ replace_node, .pause = PAUSE },
};

static const struct step *step_of(const struct scenario *scenario)
{
	return (scenario->placement == PLACEMENT_RANGE ? row_steps : name_steps) + scenario->step;
}

static void begin_step(struct scenario *scenario)
{
	const struct step *step = step_of(scenario);

	scenario->step_ends =
		world_now(scenario->world) + (step->pause > 0 ? step->pause : 2 * NODE_TIMEOUT);
	if (step->begin)
		step->begin(scenario, step);
}

void scenario_start(struct scenario *scenario, uint64_t number)
{
	size_t nodes = number / (SCENARIO_SETUPS / 2) % 2 ? MANY_NODES : FEW_NODES;
	enum placement_kind placement = (enum placement_kind)(number / 6 % PLACEMENT_KINDS);
	struct topology line = topology_line(nodes);

	*scenario = (struct scenario){
		.world = world_create(&line, 1 + number / SCENARIO_SETUPS),
		.placement = placement,
		.has_authority = number / SCENARIO_SETUPS % 2,
		.step_count =
			placement == PLACEMENT_RANGE ? COUNT_OF(row_steps) : COUNT_OF(name_steps),
	};
	topology_free(&line);
	world_set_routing(scenario->world, (enum routing)(number % 3));
	if (number / 3 % 2)
		air_make_routed(world_air(scenario->world));
	for (size_t i = 0; i < nodes; i++) {
		if (scenario->has_authority)
			put_under_authority(scenario, i);
		start_node(scenario, i);
	}
	if (scenario->has_authority)
		appoint_admins(scenario);
	begin_step(scenario);
}

struct wait {
	const struct scenario *scenario;
	const bool *stop;
};

static bool is_answered(const struct scenario *scenario)
{
	return step_of(scenario)->pause == 0 && scenario->open == 0;
}

static bool wait_is_over(void *arg)
{
	const struct wait *wait = arg;

	return *wait->stop || is_answered(wait->scenario);
}

void scenario_run(struct scenario *scenario, const bool *stop)
{
	struct world *world = scenario->world;

	for (;;) {
		if (world_run_until(world, wait_is_over, &(struct wait){ scenario, stop },
		                    scenario->step_ends - world_now(world)) &&
		    !is_answered(scenario))
			return;
		if (++scenario->step == scenario->step_count)
			break;
		begin_step(scenario);
	}
	world_destroy(world);
	scenario->world = NULL;
}
