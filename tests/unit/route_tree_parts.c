/* The parts of `geo` and `cord` that need no mesh: filters, counts, charts and geometry. */
#include <sodium.h>

#include "base/hash.h"
#include "base/memory.h"
#include "route/geo/plane.h"
#include "route/tree/bloom.h"
#include "route/tree/tree.h"
#include "unit.h"

static struct buf bloom_of(uint64_t first, uint64_t count)
{
	struct bloom bloom = { 0 };
	struct buf packed = { 0 };

	for (uint64_t id = first; id < first + count; id++)
		bloom_add(&bloom, id);
	bloom_pack(&bloom, &packed);
	return packed;
}

TEST(a_filter_never_misses_and_is_bounded)
{
	static const struct {
		uint64_t count;
		size_t size, false_hits; /* at most; of 10,000 */
	} cases[] = { { 1, 6, 0 },
		      { 300, 1800, 10 },
		      { 350, BLOOM_SIZE, 10 },
		      { 2000, BLOOM_SIZE, 400 },
		      { 50000, BLOOM_SIZE, 10000 } };

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct buf packed = bloom_of(1, cases[i].count);
		size_t false_hits = 0;

		for (uint64_t id = 1; id <= cases[i].count; id++)
			assert_true(bloom_may_have(buf_bytes(&packed), id));
		for (uint64_t id = 0; id < 10000; id++)
			false_hits += bloom_may_have(buf_bytes(&packed), ~id);
		assert_in_range(packed.size, 1, cases[i].size);
		assert_in_range(false_hits, 0, cases[i].false_hits);
		buf_free(&packed);
	}
}

TEST(filters_merge_whichever_form_they_have)
{
	struct buf few = bloom_of(1, 10), many = bloom_of(11, 990), all = bloom_of(1, 1000);
	struct bloom bloom = { 0 };
	struct buf merged = { 0 };

	bloom_merge(&bloom, buf_bytes(&few));
	bloom_merge(&bloom, buf_bytes(&many));
	bloom_pack(&bloom, &merged);
	assert_true(bytes_equal(buf_bytes(&merged), buf_bytes(&all)));
	buf_free(&few);
	buf_free(&many);
	buf_free(&all);
	buf_free(&merged);
}

static bool is_counts(struct bytes bytes)
{
	struct cursor in = cursor_of(bytes);
	struct cell_counts counts = counts_read(&in);

	counts_free(&counts);
	return !in.failed;
}

#define SUM(first, depth, members, draining) first, depth, members, draining, 0, 0, 0, 0
#define IS_COUNTS(...)                                                                             \
	is_counts(bytes_of((uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ })))

TEST(a_count_that_makes_no_sense_is_refused)
{
	assert_true(IS_COUNTS(2, SUM(0, 1, 3, 0), SUM(128, 2, 1, 1)));
	assert_false(IS_COUNTS(0));
	assert_false(IS_COUNTS(2, SUM(0, 1, 3, 0)));
	assert_false(IS_COUNTS(1, SUM(0, 9, 3, 0)));
	assert_false(IS_COUNTS(1, SUM(64, 1, 3, 0)));
	assert_false(IS_COUNTS(1, SUM(0, 0, 0, 0)));
	assert_false(IS_COUNTS(1, SUM(0, 0, 1, 2)));
	assert_false(IS_COUNTS(2, SUM(0, 1, 3, 0), SUM(64, 2, 1, 0)));
	assert_false(IS_COUNTS(2, SUM(0, 1, 3, 0), SUM(0, 1, 1, 0)));
	assert_false(IS_COUNTS(2, SUM(128, 1, 3, 0), SUM(0, 1, 1, 0)));
}

static point_t at(int32_t latitude, int32_t longitude)
{
	return plane_locator((struct position){ latitude, longitude });
}

TEST(a_map_is_even_however_the_nodes_lie)
{
	struct member members[512];
	struct cell_map map = { 0 }, copy;
	unsigned counts[SLOTS] = { 0 };
	struct buf encoded = { 0 };

	/* Half are on one roof, a few are a continent away, and the rest thin out along a road. */
	for (int32_t i = 0; i < (int32_t)COUNT_OF(members); i++)
		members[i].address = (struct address){ hash_mix((uint64_t)i + 1),
			                               i % 2    ? at(52000000, 13000000)
			                               : i % 50 ? at(52000000, 13000000 + i * i)
			                                        : at(0, -i) };
	map_recut(&map, geo_scheme.axis, CELL_ALL, members, COUNT_OF(members), 8);
	for (size_t i = 0; i < COUNT_OF(members); i++)
		counts[map_cell_of(&map, geo_scheme.axis, members[i].address).first]++;
	for (unsigned slot = 0; slot < SLOTS; slot++)
		assert_int_equal(counts[slot], slot % 4 ? 0 : 8);

	map_write(&encoded, &map);

	struct cursor in = cursor_of(buf_bytes(&encoded));

	map_read(&in, &copy);
	assert_false(in.failed || cursor_more(&in));
	assert_memory_equal(&copy, &map, sizeof(map));
	buf_free(&encoded);
}

TEST(distances_hold_anywhere_on_earth)
{
	struct position corner = { -90 * MICRODEGREES, -180 * MICRODEGREES };
	struct position back = plane_position(plane_locator(corner));

	assert_true(plane_locator(corner) > NOWHERE);
	assert_memory_equal(&back, &corner, sizeof(corner));
	assert_int_equal(plane_distance(at(0, 0), at(3000, 4000)), 5000);
	assert_in_range(plane_distance(at(60000000, 0), at(60000000, 10000)), 4980, 5020);
	assert_int_equal(plane_distance(at(0, 179999500), at(0, -179999500)), 1000);
	assert_in_range(plane_distance(UINT64_MAX, 0), 0, 360 * MICRODEGREES);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_filter_never_misses_and_is_bounded),
		cmocka_unit_test(filters_merge_whichever_form_they_have),
		cmocka_unit_test(a_count_that_makes_no_sense_is_refused),
		cmocka_unit_test(a_map_is_even_however_the_nodes_lie),
		cmocka_unit_test(distances_hold_anywhere_on_earth),
	};

	return sodium_init() < 0 ? 1 : cmocka_run_group_tests(tests, NULL, NULL);
}
