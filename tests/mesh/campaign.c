/*
 * The fault campaign, which is also the conformance suite. A seed picks a routing, a placement, a
 * kind of link, a small mesh and a few faults. Clients work through each fault, and an audit
 * follows. Any 24 seeds in a row cover every routing with every placement, on direct and on routed
 * links.
 *
 * MESH_SEEDS=N runs that many, from MESH_SEED on. MESH_FAULT=WORD picks faults by name.
 */
#include <inttypes.h>

#include "base/log.h"
#include "faults.h"
#include "flash.h"
#include "inject.h"
#include "placement/list.h"
#include "watch_audit.h"

#define ROUTINGS    3
#define PLACEMENTS  PLACEMENT_STRICT /* which is the last, and has a campaign of its own */
#define SETUPS      (UINT64_C(2) * ROUTINGS * PLACEMENTS)
#define ROUNDS      2
#define LARGE_SHARE 0.004 /* of the meshes have 20 to 60 nodes */
#define KEYS        4
#define BURST       150
#define TABLE       "t"

#define AFTERMATH  (25 * MINUTE) /* holders compare digests ten minutes after a write */
#define IDLE       (30 * MINUTE)
#define IDLE_SYNCS 4 /* one commit, and the checkpoint that it may bring */

static enum placement_kind placement;
static bool lists_holders, bursts;

static struct topology choose_topology(void)
{
	size_t count = 4 + random_below(&dice, 4);

	if (random_event(&dice, LARGE_SHARE))
		return topology_random(20 + random_below(&dice, 41), 4, mesh_seed);
	switch (random_below(&dice, 8)) {
	case 0:
		return topology_clique(4);
	case 1:
		return topology_line(count);
	case 2:
		return dense_grid(3, 2);
	case 3:
		return topology_grid(3, 3);
	case 4:
	case 5:
		return topology_grid(count / 2, 2);
	default:
		return topology_random(count, 3, mesh_seed);
	}
}

static unsigned choose_copies(void)
{
	return 2 + (unsigned)random_below(&dice, 2);
}

static const char *choose_options(void)
{
	bool either = random_event(&dice, 0.3);
	size_t shards = 1 + random_below(&dice, 3);
	unsigned copies = choose_copies();

	switch (placement) {
	case PLACEMENT_ADAPTIVE:
		/* Six replicas are enough for a tree with relays. */
		return text("copies=%u shards=%zu epoch-messages=%d%s", copies, shards, either * 60,
		            random_event(&dice, 0.3) ? " replicas=6" : "");
	case PLACEMENT_FIXED:
		return text("placement=fixed copies=%u depth=%d", copies, either);
	case PLACEMENT_RANGE:
		return text(CLIENTS_DIMENSIONS " copies=%u", copies);
	default:
		return "placement=gossip";
	}
}

/* One node has next to no room, ever. The others must be enough for all copies when one fails. */
static bool choose_overflow(void)
{
	if (placement == PLACEMENT_GOSSIP || world_size(world) < 5 || !random_event(&dice, 0.25))
		return false;
	world_settings(world, any_of(everyone()))->config.quota = 1 + random_below(&dice, 600);
	return true;
}

/* So that the faults meet changes of count and of mode. */
static const char *choose_mix(void)
{
	static const char *const mixes[] = { "gggggpppppddaaael", "gggggggggpd", "aaaaaaegp" };

	if (placement == PLACEMENT_RANGE)
		return "aaaaeer";
	if (placement == PLACEMENT_GOSSIP)
		return "ggggppppddl";
	return mixes[random_event(&dice, 0.5) ? 0 : random_below(&dice, COUNT_OF(mixes))];
}

static struct request choose_move(void)
{
	if (random_event(&dice, 0.15) || placement == PLACEMENT_GOSSIP)
		return request_for(REQUEST_ROTATE, META_TABLE);
	if (random_event(&dice, 0.15))
		return table_request(REQUEST_TABLE_SET, TABLE, text("copies=%u", choose_copies()));
	if (placement == PLACEMENT_RANGE)
		return request_for(REQUEST_REBALANCE, TABLE);
	if (placement == PLACEMENT_FIXED)
		return table_request(REQUEST_TABLE_SET, TABLE,
		                     text("depth=%zu", random_below(&dice, 2)));
	if (random_event(&dice, 0.1))
		return table_request(REQUEST_TABLE_SET, TABLE,
		                     text("shards=%zu", 1 + random_below(&dice, 3)));
	return request_for(REQUEST_ROTATE, TABLE);
}

/* Enough from one node for a planner to list other holders. */
static void start_burst(size_t node)
{
	const char *name = text(TABLE "/busy%zu", random_below(&dice, KEYS));

	for (int i = 0; i < BURST; i++)
		submit(node, request_for(REQUEST_GET, name));
}

/* Nobody waits for it, so that a fault may strike in the middle. */
static void start_move(void)
{
	size_t node = any_of(alive());

	if (world_is_paused(world, node))
		return;

	if (bursts)
		start_burst(node);
	if (!bursts || random_event(&dice, 0.3))
		submit(node, choose_move());
}

static unsigned copies_due(void)
{
	if (placement == PLACEMENT_GOSSIP)
		return 1;

	const struct result *shown = ask(any_of(alive()), request_for(REQUEST_TABLE_SHOW, TABLE));

	/* Its placement may have changed, if one side of a partition has declared it anew. */
	CHECK(shown->tables->declared, "the table has lost its definition");
	return (unsigned)shown->tables->options.value[OPTION_COPIES];
}

static const struct fault *choose_fault(void)
{
	const char *wanted = getenv("MESH_FAULT");
	size_t drawn = random_below(&dice, fault_count);

	for (size_t i = 0; i < fault_count; i++) {
		const struct fault *fault = &faults[(drawn + i) % fault_count];

		if (!wanted || strstr(fault->name, wanted))
			return fault;
	}
	mesh_fail(__FILE__, __LINE__, "no fault has MESH_FAULT in its name");
}

static void play_round(void)
{
	const struct fault *fault = choose_fault();

	print_message("  %s at %.3f s\n", fault->name, (double)now() / SECOND);
	/* On a slow link the clients would wait behind a burst for longer than they may. */
	bursts = lists_holders && mesh_seed / SETUPS % 3 < 2 && !strstr(fault->name, "slow");
	clients_set_mix(choose_mix());
	clients_resume();
	fault->strike();
	faults_mend();
	clients_stop();
	settle();
	clients_set_short_of_room(false);
	clients_audit_settled(copies_due());
	watch_audit();
}

/* False if records were moved meanwhile, and a node wrote more than an idle one may. */
static bool stays_quiet(bool overflows, bool may_move)
{
	uint64_t syncs[NODES_MAX] = { 0 }, messages = table_messages();
	uint64_t frames = air_traffic(air).frames_sent, moves = traffic_sent(TRAFFIC_MOVE).messages;

	for (size_t node = 0; node < world_size(world); node++)
		syncs[node] = flash_syncs(node);
	run(IDLE);
	frames = air_traffic(air).frames_sent - frames;
	messages = table_messages() - messages;
	moves = traffic_sent(TRAFFIC_MOVE).messages - moves;
	/* A full holder asks again, ever less often, and hosts report what has expired. */
	CHECK(messages <= (overflows ? 20 * world_size(world) : 0),
	      "an idle mesh sent %" PRIu64 " messages about tables", messages);
	CHECK(frames / world_size(world) <= IDLE / (5 * SECOND),
	      "an idle mesh sent %" PRIu64 " frames", frames);
	for (size_t node = 0; node < world_size(world); node++) {
		uint64_t synced = flash_syncs(node) - syncs[node];

		if (synced > IDLE_SYNCS && may_move && moves > 0)
			return false;
		CHECK(synced <= IDLE_SYNCS, "idle n%zu synced %" PRIu64 " times", node, synced);
		CHECK(status_of(node).requests_open == 0, "n%zu has a request open for ever", node);
	}
	return true;
}

/* Nothing that the faults began may go on for ever. */
static void expect_quiet(bool overflows)
{
	air_set_paths(air, (struct path){ .delay = MILLISECOND });
	run(AFTERMATH);
	/* When expiry makes room, a full holder takes records back. The mesh is idle after that. */
	if (!stays_quiet(overflows, overflows))
		stays_quiet(overflows, false);
}

static void play_seed(void)
{
	static const char *const routings[ROUTINGS] = { "hop", "geo", "cord" };
	const char *routing = routings[mesh_seed % ROUTINGS], *options;
	bool routed = mesh_seed % SETUPS >= SETUPS / 2;

	placement = (enum placement_kind)(mesh_seed / ROUTINGS % PLACEMENTS);
	assert_true(route_parse_routing(routing, &mesh_routing));
	dice = random_stream(mesh_seed, 't');
	mesh_build(choose_topology());
	if (routed && !air_is_routed(air))
		air_make_routed(air);
	options = choose_options();
	lists_holders = strstr(options, "epoch-messages=0");

	bool overflows = choose_overflow();

	/* Said beforehand, for a crash would not say it. */
	print_message("MESH_SEED=%" PRIu64 ": %s, %zu nodes, %s links, %s%s\n", mesh_seed, routing,
	              world_size(world), routed ? "routed" : "direct", options,
	              overflows ? ", overflowing" : "");
	flash_fit();
	faults_prepare(start_move);
	start(everyone());
	settle();
	create_table(any_of(everyone()), TABLE, options);
	clients_start_with((struct workload){ .table = TABLE,
	                                      .placement = placement,
	                                      .keys = KEYS,
	                                      .overflows = overflows,
	                                      .pause = SECOND,
	                                      .ttl_share = 0.2 });
	watch_audit_start();
	for (int round = 0; round < ROUNDS; round++)
		play_round();
	watch_audit_end();
	/* A large mesh is dear to keep idle. */
	if (random_event(&dice, 0.6 / (double)world_size(world)))
		expect_quiet(overflows);
}

TEST(promises_hold_under_random_faults)
{
	for (uint64_t left = setting("MESH_SEEDS", SETUPS); left > 0; left--, mesh_seed++) {
		play_seed();
		mesh_teardown(NULL);
	}
}

/* One that dies just before a sync finds the record when it is back, but only in the page cache. */
TEST(a_write_is_on_two_disks_wherever_a_holder_dies)
{
	for (unsigned step = 1; step <= 16; step++) {
		mesh_build(topology_line(2));
		flash_fit();
		start(everyone());
		put(0, "t/k", "first");
		settle();

		struct reply *reply = submit(0, write_of(REQUEST_PUT, "t/k", "second"));

		inject_halt(1, HALT_CRASH, STEP_FLASH, step, SECOND);
		start(ONLY(1));
		await_outcome(reply, OUTCOME_OK);
		CHECK(flash_has(1, bytes_of_string("second")), "lost by a death at step %u", step);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_write_is_on_two_disks_wherever_a_holder_dies),
		MESH_TEST(promises_hold_under_random_faults),
	};

	inject_init();
	return RUN_MESH_TESTS(tests);
}
