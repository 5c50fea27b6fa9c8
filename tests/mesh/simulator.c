/* The simulator's own parts, with no node in them: topologies, the air and the disk. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "../unit/unit.h"
#include "base/memory.h"
#include "sim/air.h"
#include "sim/disk.h"

#define GRAPH(nodes, links)                                                                        \
	"{'type': 'NetworkGraph', 'metric': 'ETX', 'nodes': [" nodes "], 'links': [" links "]}"
#define COLLECTION(members) "{'type': 'NetworkCollection', 'collection': [" members "]}"
#define A_AND_B             "{'id': 'a'}, {'id': 'b'}"

static size_t farthest_from(const struct topology *topology, size_t from)
{
	size_t *hops = mem_resize(NULL, topology->vertex_count, sizeof(*hops));
	size_t farthest = 0;

	topology_hops(topology, from, hops);
	for (size_t i = 0; i < topology->vertex_count; i++)
		farthest = MAX(farthest, hops[i]);
	free(hops);
	return farthest;
}

static void expect_shape(struct topology topology, size_t vertices, size_t edges, size_t diameter)
{
	size_t longest = 0;

	assert_int_equal(topology.vertex_count, vertices);
	assert_int_equal(topology.edge_count, edges);
	for (size_t i = 0; i < vertices; i++) {
		size_t farthest = farthest_from(&topology, i);

		longest = MAX(longest, farthest);
	}
	assert_int_equal(longest, diameter);
	topology_free(&topology);
}

static bool same_edges(const struct edge *x, const struct edge *y, size_t count)
{
	for (; count > 0; count--, x++, y++) {
		if (x->a != y->a || x->b != y->b || x->quality_ab != y->quality_ab ||
		    x->quality_ba != y->quality_ba || x->wired != y->wired)
			return false;
	}
	return true;
}

TEST(lines_grids_and_cliques_have_their_links)
{
	expect_shape(topology_line(1), 1, 0, 0);
	expect_shape(topology_line(7), 7, 6, 6);
	expect_shape(topology_grid(4, 3), 12, 17, 5);
	expect_shape(topology_clique(6), 6, 15, 1);
}

TEST(random_shapes_are_connected_however_sparse)
{
	for (unsigned seed = 1; seed <= 40; seed++) {
		struct topology topology =
			topology_clustered(150, 1 + seed % 7, 1 + seed % 9, seed);

		assert_int_equal(topology.vertex_count, 150);
		assert_true(farthest_from(&topology, 0) != HOPS_UNREACHABLE);
		topology_free(&topology);
	}
}

TEST(a_random_shape_follows_its_seed_and_degree)
{
	struct topology first = topology_random(1000, 10, 1);
	struct topology same = topology_random(1000, 10, 1);
	struct topology other = topology_random(1000, 10, 2);

	assert_in_range(2 * first.edge_count, 9000, 11000);
	assert_int_equal(first.edge_count, same.edge_count);
	assert_true(same_edges(first.edges, same.edges, first.edge_count));
	assert_false(same_edges(first.edges, other.edges, 100));
	topology_free(&first);
	topology_free(&same);
	topology_free(&other);
}

static struct topology parse(const char *text)
{
	struct topology topology;
	struct buf error = { 0 };

	if (!topology_parse(&topology, bytes_of_string(text), &error))
		fail_msg("%s gave: %s", text, (char *)error.data);
	return topology;
}

TEST(netjson_gives_positions_and_qualities)
{
	const char *text =
		GRAPH(A_AND_B ", {'id': 'c', 'properties': {'lat': 53.5, 'lon': -8}}",
	              "{'source': 'a', 'target': 'b', 'cost': 4}, {'source': 'b', 'target': 'a'},"
	              "{'source': 'b', 'target': 'c',"
	              " 'properties': {'quality_fwd': 0.25, 'quality_rev': 0.75}},"
	              "{'source': 'c', 'target': 'a',"
	              " 'properties': {'quality_fwd': 0, 'quality_rev': 0.125}}");
	const struct edge edges[] = { { 0, 1, 0.5, 0.5, false },
		                      { 1, 2, 0.25, 0.75, false },
		                      { 2, 0, 0.125, 0.125, false } };
	struct topology topology = parse(text);

	assert_string_equal(topology.vertices[2].name, "c");
	assert_false(topology.vertices[0].placed);
	assert_true(topology.vertices[2].latitude == 53.5 && topology.vertices[2].longitude == -8);
	assert_int_equal(topology.edge_count, COUNT_OF(edges));
	assert_true(same_edges(topology.edges, edges, COUNT_OF(edges)));
	topology_free(&topology);
}

TEST(a_collection_gives_its_only_graph)
{
	expect_shape(parse(COLLECTION("{'type': 'NetworkRoutes'}," GRAPH(
			     A_AND_B, "{'source': 'a', 'target': 'b'}")) " \r\n\n"),
	             2, 1, 1);
}

TEST(links_end_at_local_addresses_and_loops_are_skipped)
{
	const char *text = GRAPH("{'id': 'a', 'local_addresses': ['a2', 'a2', 'b']}, {'id': 'b'}",
	                         "{'source': 'a', 'target': 'a2'}, {'source': 'b', 'target': 'b'},"
	                         "{'source': 'a2', 'target': 'b'}");

	expect_shape(parse(text), 2, 1, 1);
}

TEST(a_position_has_many_spellings)
{
	struct topology topology =
		parse(GRAPH("{'id': 'unknown', 'properties': {'latitude': '', 'longitude': 2, "
	                    "'location': 'roof'}},"
	                    "{'id': 'a', 'properties': {'lat': 1, 'lng': 2}},"
	                    "{'id': 'b', 'properties': {'latitude': '1.0', 'longitude': '2'}},"
	                    "{'id': 'c', 'properties': {'location': {'lat': 1, 'lng': 2}}},"
	                    "{'id': 'd', 'location': {'latitude': 1, 'longitude': 2}}",
	                    ""));

	assert_false(topology.vertices[0].placed);
	for (size_t i = 1; i < topology.vertex_count; i++) {
		const struct vertex *vertex = &topology.vertices[i];

		assert_true(vertex->placed && vertex->latitude == 1 && vertex->longitude == 2);
	}
	topology_free(&topology);
}

TEST(repeated_links_give_the_best_of_each_direction)
{
	const char *text = GRAPH(A_AND_B, "{'source': 'a', 'target': 'b', 'cost': 64},"
	                                  "{'source': 'b', 'target': 'a', 'cost': 16},"
	                                  "{'source': 'a', 'target': 'b', 'cost': 4},"
	                                  "{'source': 'b', 'target': 'a', 'cost': 256}");
	struct topology topology = parse(text);

	assert_int_equal(topology.edge_count, 1);
	assert_true(topology.edges->quality_ab == 0.5 && topology.edges->quality_ba == 0.25);
	topology_free(&topology);
}

TEST(costs_are_read_by_their_metric)
{
	static const struct {
		const char *metric;
		double quality;
	} cases[] = { { "etx_ff", 0.5 }, { "ETX_ffeth", 0.5 }, { "TQ", 0.25 }, { "rxcost", 1 } };
	char text[256];

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		snprintf(text, sizeof(text),
		         "{'type': 'NetworkGraph', 'metric': '%s', 'nodes': [" A_AND_B "],"
		         " 'links': [{'source': 'a', 'target': 'b', 'cost': 4}]}",
		         cases[i].metric);

		struct topology topology = parse(text);

		assert_true(topology.edges->quality_ab == cases[i].quality);
		assert_int_equal(topology.rated_edges, cases[i].quality < 1);
		topology_free(&topology);
	}
}

TEST(bad_netjson_is_explained)
{
	static const char *const cases[][2] = {
		{ "", "not JSON: unexpected end of data" },
		{ "{\n\n]", "in line 3" },
		{ GRAPH(A_AND_B, "") "\n{}", "more text follows the JSON, in line 2" },
		{ "[]", "must be \"NetworkGraph\"" },
		{ "{'type': 'NetworkGraph'}", "\"nodes\" must be an array" },
		{ COLLECTION(""), "one NetworkGraph, but has 0" },
		{ COLLECTION(GRAPH(A_AND_B, "") "," GRAPH(A_AND_B, "")), "but has 2" },
		{ GRAPH("", ""), "no nodes" },
		{ GRAPH("{'id': 'a'}, 7", ""), "string of 1 to 64 bytes, in nodes[1]" },
		{ GRAPH(A_AND_B ", {'id': 'a'}", ""), "\"a\" is the id of two nodes" },
		{ GRAPH("{'id': 'a', 'properties': {'lat': 91}}", ""), "from -90 to 90" },
		{ GRAPH(A_AND_B, "{'source': 'a'}"), "\"target\" must be a node's id" },
		{ GRAPH(A_AND_B, "{'source': 'a', 'target': '\\n'}"), "\"\\n\" is not among" },
		{ GRAPH("{'id': 'a', 'local_addresses': ['x']},"
		        "{'id': 'b', 'local_addresses': ['x']}",
		        "{'source': 'a', 'target': 'x'}"),
		  "of two nodes, in links[0]" },
		{ GRAPH(A_AND_B, "{'source': 'a', 'target': 'b', 'cost': 'x'}"), "\"cost\" must" },
	};
	struct topology topology;
	struct buf error = { 0 };

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		assert_false(topology_parse(&topology, bytes_of_string(cases[i][0]), &error));
		if (!strstr((char *)error.data, cases[i][1]))
			fail_msg("%s gave: %s", cases[i][0], (char *)error.data);
		assert_int_equal(topology.vertex_count, 0);
		buf_free(&error);
	}
	assert_false(topology_load(&topology, "absent.json", &error));
	assert_string_equal(error.data, "absent.json: No such file or directory");
	buf_free(&error);
}

/* Skips the test where the data is absent. `make check` sets srcdir. */
static struct topology load(const char *name)
{
	const char *checkout = getenv("srcdir");
	struct topology topology;
	struct buf error = { 0 };
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/../shared/data/topologies/%s.json",
	         checkout ? checkout : ".", name);
	if (access(path, R_OK) != 0)
		skip();
	if (!topology_load(&topology, path, &error))
		fail_msg("%s", (char *)error.data);
	return topology;
}

TEST(real_meshes_load)
{
	expect_shape(load("bremen-wifi"), 32, 82, 7);
	expect_shape(load("leipzig-wifi"), 87, 198, 16);
	expect_shape(load("ninux-roma"), 141, 185, 22);
	expect_shape(load("berlin"), 357, 760, 20);
	expect_shape(load("bremen-vpn"), 833, 1196, 16);
}

/* Four stations in a line. */
static struct {
	struct timers timers;
	struct air *air;
	unsigned heard[4];
	unsigned overtaken;
	uint8_t last_serial;
} line;

static void hear(void *arg, size_t station, struct mac from, struct bytes frame)
{
	(void)arg;
	(void)from;
	line.heard[station]++;
	line.overtaken += frame.data[0] < line.last_serial;
	line.last_serial = frame.data[0];
}

static int open_line(void **state)
{
	struct topology topology = topology_line(COUNT_OF(line.heard));

	(void)state;
	memset(&line, 0, sizeof(line));
	line.air = air_create(&topology, &line.timers, 1, hear, NULL);
	for (size_t i = 0; i < topology.vertex_count; i++)
		air_station(line.air, i)->listening = true;
	topology_free(&topology);
	return 0;
}

static int close_line(void **state)
{
	(void)state;
	air_destroy(line.air);
	return 0;
}

/* Each frame is 100 bytes with its header. */
static void send_frames(size_t from, struct mac to, unsigned count)
{
	memset(line.heard, 0, sizeof(line.heard));
	for (unsigned i = 0; i < count; i++) {
		uint8_t frame[100 - ETHERNET_HEADER_SIZE] = { (uint8_t)i };

		air_send(line.air, from, to, bytes_of(frame, sizeof(frame)));
	}
	while (timers_next(&line.timers) != NEVER) {
		timers_advance(&line.timers, timers_next(&line.timers));
		timers_run(&line.timers);
	}
}

static void expect_heard(size_t from, struct mac to, const char *by)
{
	send_frames(from, to, 1);
	for (size_t i = 0; i < COUNT_OF(line.heard); i++)
		assert_int_equal(line.heard[i], by[i] == 'x');
}

TEST(frames_reach_neighbours_and_are_counted)
{
	expect_heard(1, MAC_BROADCAST, "x.x.");
	expect_heard(1, air_mac(2), "..x.");
	expect_heard(1, air_mac(3), "....");
	assert_int_equal(air_station(line.air, 1)->traffic.bytes_sent, 300);
	assert_int_equal(air_station(line.air, 2)->traffic.bytes_received, 200);
	assert_int_equal(air_traffic(line.air).frames_received, 3);
}

TEST(cuts_and_partitions_stop_frames)
{
	air_path(line.air, 1, 2)->cut = true;
	expect_heard(1, MAC_BROADCAST, "x...");
	expect_heard(2, MAC_BROADCAST, ".x.x");
	assert_false(air_connected(line.air));
	air_link(line.air, 1, 3, (struct path){ 0 });
	assert_true(air_connected(line.air));
	air_station(line.air, 0)->side = 1;
	expect_heard(1, MAC_BROADCAST, "...x");
	air_heal(line.air);
	expect_heard(1, MAC_BROADCAST, "x.xx");
	air_station(line.air, 1)->listening = false;
	expect_heard(2, MAC_BROADCAST, "...x");
	assert_false(air_connected(line.air));
}

TEST(a_routed_air_forwards_and_counts_every_hop)
{
	air_make_routed(line.air);
	expect_heard(0, air_mac(3), "...x");
	assert_int_equal(air_traffic(line.air).bytes_sent, 300);
	expect_heard(1, MAC_BROADCAST, "x.xx");
	assert_int_equal(air_traffic(line.air).bytes_sent, 700);
	expect_heard(0, air_mac(9), "....");

	air_link(line.air, 0, 2, (struct path){ 0 });
	air_cut(line.air, 0, 1, true);
	expect_heard(0, air_mac(3), "....");
	timers_advance(&line.timers, line.timers.now + SECOND);
	expect_heard(0, air_mac(3), "...x");
	assert_int_equal(air_routes(line.air, 3)[0].hops, 2);
	assert_int_equal(air_routes(line.air, 1)[0].next, 2);
}

TEST(a_routed_air_goes_round_a_poor_link)
{
	air_link(line.air, 0, 3, (struct path){ .loss = 0.5 });
	air_link(line.air, 0, 2, (struct path){ .loss = 0.05 });
	air_make_routed(line.air);
	assert_int_equal(air_routes(line.air, 3)[0].next, 2);
	assert_int_equal(air_routes(line.air, 3)[0].hops, 2);
}

TEST(where_links_lose_alike_a_routed_air_takes_the_shortest_routes)
{
	struct topology topology = topology_random(60, 6, 1);
	struct timers timers = { 0 };
	struct next_hop shortest[60];

	for (int halves = 0; halves <= 2; halves++) {
		struct air *air = air_create(&topology, &timers, 1, NULL, NULL);

		air_set_paths(air, (struct path){ .loss = halves / 2.0 });
		air_make_routed(air);
		for (size_t i = 0; i < COUNT_OF(shortest); i++)
			air_station(air, i)->listening = i % 10 > 0;
		for (size_t to = 0; to < COUNT_OF(shortest); to++) {
			air_search(air, to, shortest);
			assert_memory_equal(air_routes(air, to), shortest, sizeof(shortest));
		}
		air_destroy(air);
	}
	topology_free(&topology);
}

TEST(paths_lose_repeat_and_reorder)
{
	send_frames(0, air_mac(1), 200);
	assert_int_equal(line.overtaken, 0);
	air_path(line.air, 0, 1)->jitter = 10 * MILLISECOND;
	send_frames(0, air_mac(1), 200);
	assert_in_range(line.overtaken, 50, 150);

	air_path(line.air, 1, 0)->loss = 0.2;
	air_path(line.air, 1, 2)->duplication = 0.1;
	send_frames(1, MAC_BROADCAST, 10000);
	assert_in_range(line.heard[0], 7800, 8200);
	assert_in_range(line.heard[2], 10850, 11150);
}

TEST(sending_takes_time_and_the_queue_is_bounded)
{
	struct station *station = air_station(line.air, 0);

	station->bit_rate = 80000; /* 10 ms a frame */
	station->queue = 95 * MILLISECOND;
	send_frames(0, air_mac(1), 25);
	assert_int_equal(line.heard[1], 10);
	assert_int_equal(station->traffic.frames_overflowed, 15);
	assert_int_equal(line.timers.now, 101 * MILLISECOND);
}

/* Opens the disk as the core does, runs `sql`, and closes it. Returns how many rows it found. */
static int visit(struct disk *disk, const char *sql)
{
	struct buf error = { 0 };
	sqlite3 *db;
	char **table;
	int rows;

	assert_true(disk_mount(disk, &error));
	assert_int_equal(
		sqlite3_open_v2(disk->uri, &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI, NULL),
		SQLITE_OK);
	assert_int_equal(sqlite3_exec(db,
	                              "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
	                              "PRAGMA cache_size = 2; CREATE TABLE IF NOT EXISTS t (v)",
	                              NULL, NULL, NULL),
	                 SQLITE_OK);
	assert_int_equal(sqlite3_get_table(db, "SELECT 1 FROM t", &table, &rows, NULL, NULL),
	                 SQLITE_OK);
	sqlite3_free_table(table);
	assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
	assert_int_equal(sqlite3_close(db), SQLITE_OK);
	return rows;
}

TEST(a_disk_keeps_what_was_committed_and_nothing_else)
{
	struct disk disk = { 0 };
	struct disk other = { 0 };

	assert_int_equal(visit(&disk, "INSERT INTO t VALUES (1), (2)"), 0);
	assert_int_equal(visit(&disk, "BEGIN; INSERT INTO t VALUES (zeroblob(1000000))"), 2);
	assert_int_equal(visit(&other, ""), 0);
	assert_int_equal(visit(&disk, ""), 2);
	disk_wipe(&disk);
	assert_int_equal(visit(&disk, ""), 0);
	disk_wipe(&disk);
	disk_wipe(&other);
}

#define ON_A_LINE(test) cmocka_unit_test_setup_teardown(test, open_line, close_line)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lines_grids_and_cliques_have_their_links),
		cmocka_unit_test(random_shapes_are_connected_however_sparse),
		cmocka_unit_test(a_random_shape_follows_its_seed_and_degree),
		cmocka_unit_test(netjson_gives_positions_and_qualities),
		cmocka_unit_test(a_collection_gives_its_only_graph),
		cmocka_unit_test(links_end_at_local_addresses_and_loops_are_skipped),
		cmocka_unit_test(a_position_has_many_spellings),
		cmocka_unit_test(repeated_links_give_the_best_of_each_direction),
		cmocka_unit_test(costs_are_read_by_their_metric),
		cmocka_unit_test(bad_netjson_is_explained),
		cmocka_unit_test(real_meshes_load),
		ON_A_LINE(frames_reach_neighbours_and_are_counted),
		ON_A_LINE(cuts_and_partitions_stop_frames),
		ON_A_LINE(a_routed_air_forwards_and_counts_every_hop),
		ON_A_LINE(a_routed_air_goes_round_a_poor_link),
		cmocka_unit_test(where_links_lose_alike_a_routed_air_takes_the_shortest_routes),
		ON_A_LINE(paths_lose_repeat_and_reorder),
		ON_A_LINE(sending_takes_time_and_the_queue_is_bounded),
		cmocka_unit_test(a_disk_keeps_what_was_committed_and_nothing_else),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
