#include "placement/range/zones.h"

#include <limits.h>

#define SLOT_BYTES 8
#define NIBBLE     4

void zone_map_init(struct zone_map *map, size_t count)
{
	size_t coarse = 1;
	uint64_t half = ~(UINT64_MAX >> 1), slot = 0;

	for (; 2 * coarse <= count; coarse *= 2)
		half >>= 1;
	*map = (struct zone_map){ .count = count };
	/* The first few of the `coarse` equal zones are halved once more. */
	for (size_t i = 0; i < count; i++) {
		map->first[i] = slot;
		map->anchors[i] = (anchor_t)(slot >> ANCHOR_SHIFT);
		slot += i < 2 * (count - coarse) ? half : 2 * half;
	}
}

static uint8_t byte_of(uint64_t slot, unsigned index)
{
	return (uint8_t)(slot >> CHAR_BIT * (SLOT_BYTES - 1 - index));
}

/* Leaves out the bytes that it shares with the slot before, and the zeros at its end. */
static void write_slot(struct buf *out, uint64_t slot, uint64_t before)
{
	unsigned start = 0, end = SLOT_BYTES;

	while (start < end && byte_of(slot, start) == byte_of(before, start))
		start++;
	while (end > start && byte_of(slot, end - 1) == 0)
		end--;
	buf_put_u8(out, (uint8_t)(start << NIBBLE | end));
	while (start < end)
		buf_put_u8(out, byte_of(slot, start++));
}

static uint64_t read_slot(struct cursor *in, uint64_t before)
{
	uint8_t head = cursor_u8(in);
	unsigned start = head >> NIBBLE, end = head % (1U << NIBBLE);
	uint64_t slot = 0;

	for (unsigned i = 0; i < SLOT_BYTES; i++)
		slot = slot << CHAR_BIT | (i < start ? byte_of(before, i)
		                           : i < end ? cursor_u8(in)
		                                     : 0);
	if (slot <= before)
		cursor_fail(in);
	return slot;
}

void zone_map_write(struct buf *out, const struct zone_map *map)
{
	buf_put_varint(out, map->count);
	buf_put_varint(out, map->rows);
	buf_put_varint(out, map->mesh_size);
	for (size_t i = 0; i < map->count; i++) {
		if (i > 0)
			write_slot(out, map->first[i], map->first[i - 1]);
		buf_put_u16(out, map->anchors[i]);
	}
}

void zone_map_read(struct cursor *in, struct zone_map *map)
{
	map->count = cursor_bounded(in, ZONES_MAX);
	map->rows = cursor_varint(in);
	map->mesh_size = cursor_varint(in);
	if (map->count == 0)
		cursor_fail(in);
	for (size_t i = 0; i < map->count; i++) {
		map->first[i] = i > 0 ? read_slot(in, map->first[i - 1]) : 0;
		map->anchors[i] = cursor_u16(in);
	}
}

unsigned zone_of(const struct zone_map *map, uint64_t slot)
{
	unsigned low = 0, high = (unsigned)map->count;

	while (high - low > 1) {
		unsigned middle = (low + high) / 2;

		*(map->first[middle] <= slot ? &low : &high) = middle;
	}
	return low;
}

struct id_range zone_range(const struct zone_map *map, unsigned zone)
{
	return range_of_slots(map->first[zone],
	                      zone + 1 < map->count ? map->first[zone + 1] - 1 : UINT64_MAX);
}

void zone_points(const struct zone_map *map, unsigned zone, uint64_t table_hash, size_t count,
                 point_t *out)
{
	for (size_t i = 0; i < count; i++)
		out[i] = anchor_point(map->anchors[(zone + i) % map->count], table_hash);
}
