/* The parts of range tables that need no mesh. */
#include <stdio.h>

#include "base/hash.h"
#include "base/memory.h"
#include "placement/range/remap.h"
#include "row/box.h"
#include "unit.h"

static int compare_texts(const char *a, const char *b)
{
	struct number left, right;

	assert_true(number_parse(&left, bytes_of_string(a)));
	assert_true(number_parse(&right, bytes_of_string(b)));
	return number_compare(&left, &right);
}

TEST(numbers_compare_by_value_however_they_are_written)
{
	static const char *const rising[][4] = {
		{ "-120", "-1.2e2", "-0120.00", "-1200E-1" },
		{ "-0.05", "-.05", "-5e-2", "-0.050" },
		{ "0", "-0", "+0.000", "0e99" },
		{ "0.05", ".05", "5E-02", "+.5e-1" },
		{ "0.051", "51e-3", "0.0510", ".051" },
		{ "5", "5.", "+5.0", "0.005e+3" },
		{ "100", "1e2", "100.", "00100" },
		{ "101", "1.01e2", "101.0", "+101" },
	};
	static const char *const bad[] = { "",    "-",   ".",     "e5",      "1e",
		                           "1e+", "1,5", " 1",    "1 ",      "0x10",
		                           "nan", "inf", "1.2.3", "1e10000", "--1" };
	struct number number;

	for (size_t i = 0; i < 4 * COUNT_OF(rising); i++) {
		for (size_t j = 0; j < 4 * COUNT_OF(rising); j++)
			assert_int_equal(compare_texts(rising[i / 4][i % 4], rising[j / 4][j % 4]),
			                 COMPARE(i / 4, j / 4));
	}
	for (size_t i = 0; i < COUNT_OF(bad); i++)
		assert_false(number_parse(&number, bytes_of_string(bad[i])));
}

static uint64_t fraction_of(const struct space *space, size_t index, const char *text)
{
	struct number value;

	assert_true(number_parse(&value, bytes_of_string(text)));
	return space_fraction(space, index, &value);
}

/* The zone codes are part of the protocol. */
TEST(zone_codes_are_as_specified)
{
	static const unsigned codes[4][4] = {
		{ 0, 3, 4, 5 }, { 1, 2, 7, 6 }, { 14, 13, 8, 9 }, { 15, 12, 11, 10 }
	};
	struct buf error = { 0 };
	struct space space;

	assert_true(space_parse(&space, "humidity:0:100\nt:a:-10:30\n", &error));
	assert_true(bytes_equal(space.dimensions[1].name, bytes_of_string("t:a")));
	assert_int_equal(fraction_of(&space, 0, "87.5"), UINT64_C(0xe000000000000000));
	assert_int_equal(fraction_of(&space, 0, "10"), UINT64_C(0x1999998000000000));
	assert_int_equal(fraction_of(&space, 0, "1e9"), UINT64_MAX);
	assert_int_equal(fraction_of(&space, 1, "0"), UINT64_C(0x4000000000000000));
	assert_int_equal(fraction_of(&space, 1, "-11"), 0);
	for (uint64_t i = 0; i < 16; i++)
		assert_int_equal(curve_code(2, &(struct spot){ { i / 4 << 62, i % 4 << 62 } }) >>
		                         60,
		                 codes[i / 4][i % 4]);
}

/* A space that has been halved `rounds` times along each dimension, with its cells by code. */
struct grid {
	unsigned dimensions, rounds;
	size_t count;
	struct spot *cells;
};

static uint64_t slot_of_cell(const struct grid *grid, uint64_t cell)
{
	return cell << (64 - grid->dimensions * grid->rounds);
}

static struct grid grid_of(unsigned dimensions, unsigned rounds)
{
	struct grid grid = { dimensions, rounds, (size_t)1 << dimensions * rounds, NULL };

	grid.cells = mem_alloc(grid.count * sizeof(*grid.cells));
	for (uint64_t i = 0; i < grid.count; i++) {
		struct spot spot = { 0 };

		for (unsigned j = 0; j < dimensions; j++)
			spot.along[j] = i >> j * rounds << (64 - rounds);
		grid.cells[curve_code(dimensions, &spot) / slot_of_cell(&grid, 1)] = spot;
	}
	return grid;
}

TEST(codes_that_follow_each_other_are_neighbours)
{
	for (unsigned dimensions = 1; dimensions <= DIMENSIONS_MAX; dimensions++) {
		struct grid grid = grid_of(dimensions, 16 / dimensions);

		for (size_t i = 1; i < grid.count; i++) {
			const uint64_t *a = grid.cells[i - 1].along, *b = grid.cells[i].along;
			uint64_t steps = 0;

			for (unsigned j = 0; j < dimensions; j++)
				steps += (MAX(a[j], b[j]) - MIN(a[j], b[j])) >> (64 - grid.rounds);
			assert_int_equal(steps, 1);
		}
		free(grid.cells);
	}
}

TEST(bad_dimensions_are_refused_with_the_cause)
{
	static const char *const cases[][2] = {
		{ "", "needs a dimension" },
		{ "temp\n", "COLUMN:MIN:MAX" },
		{ ":0:1\n", "COLUMN:MIN:MAX" },
		{ "a=b:0:1\n", "COLUMN:MIN:MAX" },
		{ "temp:0:1,5\n", "COLUMN:MIN:MAX" },
		{ "temp:5:5\n", "below its MAX" },
		{ "temp:0:-1\n", "below its MAX" },
		{ "temp:0:1\nTEMP:0:2\n", "twice" },
		{ "a:0:1\nb:0:1\nc:0:1\nd:0:1\ne:0:1\nf:0:1\ng:0:1\nh:0:1\ni:0:1\n", "at most 8" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct buf error = { 0 };
		struct space space;

		assert_false(space_parse(&space, cases[i][0], &error));
		assert_non_null(strstr((char *)error.data, cases[i][1]));
		buf_free(&error);
	}
}

static bool spot_is_in(const struct region *region, const struct spot *spot)
{
	for (size_t i = 0; i < region->space->count; i++) {
		if (spot->along[i] < region->low.along[i] || spot->along[i] > region->high.along[i])
			return false;
	}
	return true;
}

TEST(seeking_finds_exactly_the_next_slot_of_a_box)
{
	struct grid grid = grid_of(3, 3);
	struct buf error = { 0 };
	struct space space;

	assert_true(space_parse(&space, "a:0:8\nb:0:8\nc:0:8\n", &error));
	for (uint64_t seed = 0; seed < 50; seed++) {
		struct buf box = { 0 };
		struct region region;

		for (unsigned i = 0; i < 3; i++) {
			unsigned a = hash_add(seed, i) % 8, b = hash_add(~seed, i) % 8;
			struct condition condition;
			char word[32];

			snprintf(word, sizeof(word), "%c=%u..%u.99999", 'a' + i, MIN(a, b),
			         MAX(a, b));
			assert_true(condition_split(&condition, bytes_of_string(word)));
			condition_write(&box, condition);
		}
		assert_true(region_of_box(&region, &space, buf_bytes(&box), &error));
		for (size_t cell = grid.count, next = grid.count; cell-- > 0;) {
			struct id_range rest =
				range_of_slots(slot_of_cell(&grid, cell), UINT64_MAX);

			next = spot_is_in(&region, &grid.cells[cell]) ? cell : next;
			assert_int_equal(region_seek(&region, &rest), next < grid.count);
			assert_int_equal(rest.first.slot,
			                 slot_of_cell(&grid, next < grid.count ? next : cell));
		}
		buf_free(&box);
	}
	free(grid.cells);
}

static void expect_round_trip(const struct zone_map *map)
{
	struct buf encoded = { 0 };
	struct zone_map copy;

	zone_map_write(&encoded, map);
	assert_in_range(encoded.size, 1, ZONE_MAP_SIZE_MAX);

	struct cursor in = cursor_of(buf_bytes(&encoded));

	zone_map_read(&in, &copy);
	assert_false(in.failed || cursor_more(&in));
	assert_int_equal(copy.count, map->count);
	assert_memory_equal(copy.first, map->first, map->count * sizeof(*map->first));
	assert_memory_equal(copy.anchors, map->anchors, map->count * sizeof(*map->anchors));
	buf_free(&encoded);
}

/* `values` distinct readings, each as often as the others, gathered in buckets of one row. */
static struct histogram histogram_with(struct aggregate *findings, uint64_t values, uint64_t rows)
{
	for (uint64_t i = 0; i < rows; i++) {
		struct record row = { .id.slot = (hash_add(1, i % values) & ~TIE_MASK) |
			                         (hash_add(2, i) & TIE_MASK) };

		aggregate_add(findings, &(struct row_query){ .want = WANT_HISTOGRAM, .amount = 1 },
		              &row);
	}
	return histogram_of(findings);
}

TEST(a_new_map_is_even_fits_its_definition_and_is_then_left_alone)
{
	static const uint64_t distinct[] = { 1, 7, 150, 20000 };

	for (size_t i = 0; i < COUNT_OF(distinct); i++) {
		struct aggregate findings = { 0 };
		struct histogram histogram = histogram_with(&findings, distinct[i], 20000);
		struct zone_map first, map = { .count = ZONES_MAX }, again;

		zone_map_init(&first, 11);
		expect_round_trip(&first);
		remap(&map, &first, &histogram);
		expect_round_trip(&map);
		/* A zone takes 11 bytes at most. */
		assert_in_range(map.count, ZONE_MAP_SIZE_MAX / 12, ZONES_MAX);
		for (unsigned zone = 0; zone < map.count; zone++)
			assert_in_range(histogram_zone_rows(&histogram, &map, zone) * map.count,
			                20000 * 0.6, 20000 * 1.4);
		again = map;
		remap(&again, &map, &histogram);
		for (unsigned zone = 0; zone < map.count; zone++)
			assert_int_equal(histogram_zone_rows(&histogram, &again, zone),
			                 histogram_zone_rows(&histogram, &map, zone));
		aggregate_free(&findings);
	}
}

TEST(fewer_rows_than_zones_still_make_a_map)
{
	struct aggregate findings = { 0 };
	struct histogram histogram = histogram_with(&findings, 3, 3);
	struct zone_map first, map = { .count = 40 };

	zone_map_init(&first, 1);
	remap(&map, &first, &histogram);
	expect_round_trip(&map);
	aggregate_free(&findings);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_compare_by_value_however_they_are_written),
		cmocka_unit_test(zone_codes_are_as_specified),
		cmocka_unit_test(codes_that_follow_each_other_are_neighbours),
		cmocka_unit_test(bad_dimensions_are_refused_with_the_cause),
		cmocka_unit_test(seeking_finds_exactly_the_next_slot_of_a_box),
		cmocka_unit_test(a_new_map_is_even_fits_its_definition_and_is_then_left_alone),
		cmocka_unit_test(fewer_rows_than_zones_still_make_a_map),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
