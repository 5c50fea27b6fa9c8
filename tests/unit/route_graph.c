/* The store of adverts and the paths through it. */
#include <sodium.h>

#include "route/envelope.h"
#include "route/hop/paths.h"
#include "route/route.h"
#include "unit.h"
#include "wire/field.h"

/* An advert of a node on a line. */
static slot_t store(struct graph *graph, uint64_t id, uint64_t left, uint64_t right)
{
	struct buf ids = { 0 };

	buf_put_u64(&ids, left);
	buf_put_u64(&ids, right);

	slot_t slot =
		graph_store(graph, &(struct advert){ id, { 1, 0 }, buf_bytes(&ids), NO_BYTES });

	buf_free(&ids);
	return slot;
}

TEST(an_advert_leaves_as_it_came_unknown_fields_and_all)
{
	struct buf fields = { 0 }, in = { 0 }, out = { 0 };
	char name[NODE_NAME_MAX + 1];
	struct advert advert;
	struct graph graph;

	field_put(&fields, 99, bytes_of_string("from a later release"));
	field_put(&fields, ADVERT_NAME, bytes_of_string("roof"));
	advert = (struct advert){
		2, { 300, 4 }, bytes_of_string("8 bytes.and 8..."), buf_bytes(&fields)
	};
	advert_write(&in, &advert);
	for (size_t size = 1; size <= in.size; size++) {
		struct cursor cursor = cursor_of(bytes_of(in.data, size));

		assert_int_equal(advert_next(&cursor, &advert), size == in.size);
	}
	graph_init(&graph, 1);

	slot_t slot = graph_store(&graph, &advert);

	graph_write_advert(&graph, slot, &out);
	assert_true(bytes_equal(buf_bytes(&in), buf_bytes(&out)));
	advert_name(graph_fields(&graph, slot), name);
	assert_string_equal(name, "roof");
	graph_free(&graph);
	buf_free(&fields);
	buf_free(&in);
	buf_free(&out);
}

TEST(an_edge_needs_both_ends)
{
	struct paths paths = { 0 };
	struct graph graph;

	graph_init(&graph, 10);
	store(&graph, 10, 9, 11);
	store(&graph, 9, 8, 10);
	store(&graph, 11, 12, 13);
	assert_int_equal(paths_update(&paths, &graph, (struct edge_times){ 0 }), ROUTE_GAINED);
	assert_int_equal(paths.member_count, 2);
	store(&graph, 9, 7, 8);
	store(&graph, 11, 10, 12);
	assert_int_equal(paths_update(&paths, &graph, (struct edge_times){ 0 }),
	                 ROUTE_GAINED | ROUTE_LOST);
	assert_false(paths_reach(&paths, graph_find(&graph, 9)));
	paths_free(&paths);
	graph_free(&graph);
}

TEST(a_full_graph_refuses_until_swept)
{
	struct graph graph;
	uint64_t id = 2;

	graph_init(&graph, 1);
	while (store(&graph, id, id - 1, id + 1) != NO_SLOT)
		id++;
	assert_int_equal(id, GRAPH_SLOTS_MAX);
	for (id = 100; id < 110; id++)
		graph_forget(&graph, graph_find(&graph, id));
	graph_sweep(&graph);
	assert_int_not_equal(graph_find(&graph, 100), NO_SLOT);
	assert_int_equal(graph_find(&graph, 101), NO_SLOT);
	assert_int_not_equal(store(&graph, 20000, 20001, 20002), NO_SLOT);
	assert_int_equal(graph.count, GRAPH_SLOTS_MAX);
	graph_free(&graph);
}

TEST(pairs_are_remembered_either_way_round_within_a_bound)
{
	struct pairs pairs = { 0 };
	uint32_t distance;

	for (slot_t b = 1; b <= PAIRS_MAX; b++)
		pairs_add(&pairs, 0, b, b);
	for (slot_t b = 1; b <= PAIRS_MAX; b++) {
		assert_true(pairs_find(&pairs, b, 0, &distance));
		assert_int_equal(distance, b);
	}
	assert_false(pairs_find(&pairs, 1, 2, &distance));
	pairs_add(&pairs, 1, 2, 3);
	assert_int_equal(pairs.count, 1);
	pairs_free(&pairs);
}

TEST(an_envelope_leaves_out_the_ends_of_the_link)
{
	struct envelope sent = { .from.id = 1, .to.id = 2, .hops_left = 5 }, got;
	struct buf direct = { 0 }, relayed = { 0 };

	envelope_write(&direct, &sent, 1, 2);
	assert_int_equal(direct.size, 1);
	envelope_write(&relayed, &sent, 3, 4);
	assert_true(envelope_read(&got, buf_bytes(&relayed), 3, 4));
	assert_int_equal(got.from.id, 1);
	assert_int_equal(got.to.id, 2);
	assert_int_equal(got.hops_left, 5);
	assert_false(envelope_read(&got, bytes_of(relayed.data, relayed.size - 1), 3, 4));
	buf_free(&direct);
	buf_free(&relayed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_advert_leaves_as_it_came_unknown_fields_and_all),
		cmocka_unit_test(an_edge_needs_both_ends),
		cmocka_unit_test(a_full_graph_refuses_until_swept),
		cmocka_unit_test(pairs_are_remembered_either_way_round_within_a_bound),
		cmocka_unit_test(an_envelope_leaves_out_the_ends_of_the_link),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
