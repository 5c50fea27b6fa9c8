/*
 * The fault campaign for strict tables. A seed picks a routing, a kind of link, a very small mesh
 * and a fault, which often strikes while holders change. All that the clients were told must be
 * linearizable, and the table must work again afterwards.
 *
 * MESH_SEEDS=N runs that many, from MESH_SEED on. MESH_FAULT=WORD picks faults by name.
 */
#include <inttypes.h>

#include "base/log.h"
#include "faults.h"
#include "flash.h"
#include "inject.h"
#include "strict_clients.h"

#define ROUTINGS         3
#define DEFAULT_SEEDS    120
#define SPARE_TOMBSTONES 4
#define SHELF            (NODES_MAX - 1) /* a flash that no node has */

#define BUSY       (40 * MILLISECOND)
#define ANNOUNCING (3 * SECOND) /* until every node has heard of the table */

static struct topology choose_topology(void)
{
	switch (random_below(&dice, 10)) {
	case 0:
		return topology_line(5);
	case 1:
		return topology_grid(3, 2);
	case 2:
	case 3:
		return topology_clique(3);
	case 4:
		return topology_line(3);
	case 5:
	case 6:
		return topology_line(4);
	default:
		return topology_grid(2, 2);
	}
}

static unsigned choose_copies(void)
{
	return random_event(&dice, 0.8) ? 3 : 4 + (unsigned)random_below(&dice, 2);
}

/* Returns at some point of the change, which begins a tenth of a second later. */
static void start_move(void)
{
	size_t node = any_of(alive());

	if (world_is_paused(world, node) || random_event(&dice, 0.5))
		return;
	if (random_event(&dice, 0.2)) {
		submit(node, table_request(REQUEST_TABLE_SET, STRICT_TABLE,
		                           text("copies=%u", choose_copies())));
	} else {
		struct node *drained = world_node(world, node);

		log_debug("n%zu begins or ceases to drain", node);
		node_drain(drained, node_get_drain(drained) == DRAIN_OFF ? DRAIN_ON : DRAIN_OFF);
	}
	run(rng_between(&dice, 2 * BUSY, 5 * BUSY));
}

static void start_copy(size_t node)
{
	clients_halt(ONLY(node), HALT_POWER_CUT);
	flash_copy(SHELF, node);
	start(ONLY(node));
	node_note_restored(world_node(world, node));
}

/* One node misses some writes. Then it meets only the copy, which has missed them too. */
static void meet_a_stale_copy(bool cloned)
{
	size_t original = any_of(everyone()), behind = any_of(everyone() & ~ONLY(original));
	size_t copy = cloned ? any_of(everyone() & ~ONLY(original) & ~ONLY(behind)) : original;

	run_busy_and_slow(SECOND);
	flash_copy(original, SHELF);
	clients_expect_split();
	split_off(ONLY(behind));
	run_busy_and_slow(20 * SECOND);
	log_debug("n%zu gets the flash that n%zu once had", copy, original);
	split_off(ONLY(behind) | ONLY(copy));
	start_copy(copy);
	clients_set_pause(2 * SECOND);
	run(8 * SECOND);
	run_busy_and_slow(10 * SECOND);
	/* As a daemon does that finds its id in use. */
	if (cloned) {
		clients_halt(ONLY(copy), HALT_STOP);
		world_settings(world, copy)->config.new_id = true;
		start(ONLY(copy));
		world_settings(world, copy)->config.new_id = false;
	}
}

static void restored_backup(void)
{
	meet_a_stale_copy(false);
}

static void cloned_node(void)
{
	meet_a_stale_copy(true);
}

/* Nodes leave one by one, each once the others have its shards, until all holders are new. */
static void changing_holders(void)
{
	for (int i = 0; i < 3; i++) {
		start_move();
		run_busy_and_slow(SECOND);
	}
}

/* Names are deleted while a node is away. When it is back, room is short and the deletes are old.
 */
static void forgotten_tombstones(void)
{
	size_t away = any_of(everyone());

	for (int i = 0; i < SPARE_TOMBSTONES; i++) {
		attempt(away, write_of(REQUEST_PUT, text(STRICT_TABLE "/spare%d", i), "1"));
		attempt(away, request_for(REQUEST_DEL, text(STRICT_TABLE "/spare%d", i)));
	}
	run_busy_and_slow(SECOND);
	clients_set_short_of_room(true);
	clients_halt(ONLY(away), HALT_STOP);
	strict_clients_take_all();
	run(70 * SECOND);
	start(ONLY(away));
	for (size_t node = 0; node < world_size(world); node++)
		node_set_quotas(world_node(world, node), status_of(node).disk_bytes + 700, 0);
	run(rng_between(&dice, SECOND, 3 * SECOND));
	clients_resume();
	run_busy_and_slow(2 * SECOND);
	if (random_event(&dice, 0.5))
		clients_halt(ONLY(any_of(everyone())), HALT_POWER_CUT);
	run_busy_and_slow(5 * SECOND);
}

static const struct fault *choose_fault(void)
{
	static const struct fault own[] = {
		{ "a restored backup", restored_backup },
		{ "a cloned node", cloned_node },
		{ "changing holders", changing_holders },
		{ "forgotten tombstones", forgotten_tombstones },
	};
	const char *wanted = getenv("MESH_FAULT");
	size_t count = fault_count + COUNT_OF(own), drawn = random_below(&dice, count);

	for (size_t i = 0; i < count; i++) {
		size_t number = (drawn + i) % count;
		const struct fault *fault =
			number < fault_count ? &faults[number] : &own[number - fault_count];

		if (!wanted || strstr(fault->name, wanted))
			return fault;
	}
	mesh_fail(__FILE__, __LINE__, "no fault has MESH_FAULT in its name");
}

static void play_seed(void)
{
	static const char *const routings[ROUTINGS] = { "hop", "geo", "cord" };
	const char *routing = routings[mesh_seed % ROUTINGS];
	bool routed = mesh_seed / ROUTINGS % 2;

	assert_true(route_parse_routing(routing, &mesh_routing));
	dice = random_stream(mesh_seed, 't');
	mesh_build(choose_topology());
	if (routed && !air_is_routed(air))
		air_make_routed(air);

	const char *options = text("consistency=strict copies=%u shards=%d", choose_copies(),
	                           1 + random_event(&dice, 0.15));
	const struct fault *fault = choose_fault();

	/* Said beforehand, for a crash would not say it. */
	print_message("MESH_SEED=%" PRIu64 ": %s, %zu nodes, %s links, %s, %s\n", mesh_seed,
	              routing, world_size(world), routed ? "routed" : "direct", options,
	              fault->name);
	flash_fit();
	faults_prepare(start_move);
	start(everyone());
	await_routes();
	create_table(any_of(everyone()), STRICT_TABLE, options);
	run(ANNOUNCING);
	strict_clients_start();
	clients_resume();
	fault->strike();
	faults_mend();
	clients_stop();
	strict_clients_audit();
}

TEST(promises_of_strict_tables_hold_under_random_faults)
{
	for (uint64_t left = setting("MESH_SEEDS", DEFAULT_SEEDS); left > 0; left--, mesh_seed++) {
		play_seed();
		mesh_teardown(NULL);
	}
	print_message("%" PRIu64 " operations were answered, %" PRIu64 " refused and %" PRIu64
	              " unknown\n",
	              strict_totals.answered, strict_totals.refused, strict_totals.unknown);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(promises_of_strict_tables_hold_under_random_faults),
	};

	inject_init();
	return RUN_MESH_TESTS(tests);
}
