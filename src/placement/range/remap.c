#include "placement/range/remap.h"

#include <stdlib.h>

/* The paper's THRESHOLD: a boundary may miss its quantile by a zone's rows over this. */
#define LEEWAY_DIVISOR 16

static int compare_buckets(const void *a, const void *b)
{
	const struct bucket *left = a, *right = b;

	return left->last_slot != right->last_slot ? COMPARE(left->last_slot, right->last_slot)
	                                           : COMPARE(left->rows, right->rows);
}

struct histogram histogram_of(struct aggregate *aggregate)
{
	struct histogram histogram = { aggregate->buckets, aggregate->bucket_count, 0 };

	if (histogram.count > 1)
		qsort(aggregate->buckets, histogram.count, sizeof(struct bucket), compare_buckets);
	for (size_t i = 0; i < histogram.count; i++)
		aggregate->buckets[i].rows = histogram.rows += aggregate->buckets[i].rows;
	return histogram;
}

/* The first bucket that reaches both the slot and the count of rows; `count` if there is none. */
static size_t first_reaching(const struct histogram *histogram, uint64_t slot, uint64_t rows)
{
	size_t low = 0, high = histogram->count;

	while (low < high) {
		size_t middle = (low + high) / 2;
		const struct bucket *bucket = &histogram->buckets[middle];

		if (bucket->last_slot >= slot && bucket->rows >= rows)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static uint64_t rows_below(const struct histogram *histogram, uint64_t slot)
{
	size_t index = first_reaching(histogram, slot, 0);

	return index > 0 ? histogram->buckets[index - 1].rows : 0;
}

uint64_t histogram_zone_rows(const struct histogram *histogram, const struct zone_map *map,
                             unsigned zone)
{
	return (zone + 1 < map->count ? rows_below(histogram, map->first[zone + 1])
	                              : histogram->rows) -
	       rows_below(histogram, map->first[zone]);
}

/* The slot above `low` and up to `high` that is the earliest halving, and so the simplest cut. */
static uint64_t roundest(uint64_t low, uint64_t high)
{
	if (high <= low)
		return low + (low < UINT64_MAX);
	return high & ~(UINT64_MAX >> __builtin_clzll(low ^ high) >> 1);
}

/* A boundary that has from `least` to `most` rows below it, as far as the buckets allow. */
static uint64_t choose_boundary(const struct zone_map *old, const struct histogram *histogram,
                                uint64_t least, uint64_t most)
{
	size_t last = histogram->count - 1;
	uint64_t low = histogram->buckets[MIN(first_reaching(histogram, 0, least), last)].last_slot;
	size_t over = first_reaching(histogram, 0, most + 1);
	unsigned next = zone_of(old, low) + 1;

	if (next < old->count && rows_below(histogram, old->first[next]) <= most)
		return old->first[next];
	/* Any slot in a bucket of one row, or in the gap before it, has the same rows below it. */
	if (over > 0 && over <= last && histogram->buckets[over].rows > most + 1)
		over--;
	return roundest(low, histogram->buckets[MIN(over, last)].last_slot);
}

static void cut(struct zone_map *map, const struct zone_map *old, const struct histogram *histogram)
{
	uint64_t leeway = histogram->rows / map->count / LEEWAY_DIVISOR;

	map->first[0] = 0;
	for (size_t i = 1; i < map->count; i++) {
		uint64_t quantile = histogram->rows * i / map->count;
		uint64_t slot =
			choose_boundary(old, histogram, quantile - leeway, quantile + leeway);

		map->first[i] =
			MIN(MAX(slot, map->first[i - 1] + 1), UINT64_MAX - (map->count - i));
	}
}

static bool fits(const struct zone_map *map)
{
	struct buf encoded = { 0 };

	zone_map_write(&encoded, map);

	bool small = encoded.size <= ZONE_MAP_SIZE_MAX;

	buf_free(&encoded);
	return small;
}

void remap(struct zone_map *map, const struct zone_map *old, const struct histogram *histogram)
{
	for (cut(map, old, histogram); !fits(map); cut(map, old, histogram))
		map->count -= map->count / 16;
}
