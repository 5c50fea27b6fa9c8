#include "route/tree/cell_map.h"

#include "base/hash.h"
#include "base/memory.h"

static unsigned middle_of(struct cell cell)
{
	return cell_half(cell, true).first;
}

bool map_is_cut(const struct cell_map *map, struct cell cell)
{
	return cell.depth < CELL_DEPTH_MAX && map->cuts[middle_of(cell)] != 0;
}

struct cell map_cell_of(const struct cell_map *map, cell_axis *axis, struct address node)
{
	struct cell cell = CELL_ALL;

	while (map_is_cut(map, cell))
		cell = cell_half(cell, axis(node, cell.depth) >= map->cuts[middle_of(cell)]);
	return cell;
}

static int compare_values(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static uint64_t median(cell_axis *axis, unsigned depth, const struct member *members, size_t count)
{
	uint64_t *values = mem_resize(NULL, count, sizeof(*values)), value;

	for (size_t i = 0; i < count; i++)
		values[i] = axis(members[i].address, depth);
	qsort(values, count, sizeof(*values), compare_values);
	value = values[count / 2];
	free(values);
	return value;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most CELL_DEPTH_MAX deep */
void map_recut(struct cell_map *map, cell_axis *axis, struct cell cell, struct member *members,
               size_t count, size_t size)
{
	size_t lower = 0;

	for (unsigned slot = cell.first + 1U; slot < cell_end(cell); slot++)
		map->cuts[slot] = 0;
	if (count <= size || cell.depth == CELL_DEPTH_MAX)
		return;

	uint64_t cut = median(axis, cell.depth, members, count);

	for (size_t i = 0; i < count; i++) {
		struct member each = members[i];

		if (axis(each.address, cell.depth) < cut) {
			members[i] = members[lower];
			members[lower++] = each;
		}
	}
	if (lower == 0)
		return;
	map->cuts[middle_of(cell)] = cut;
	map_recut(map, axis, cell_half(cell, false), members, lower, size);
	map_recut(map, axis, cell_half(cell, true), members + lower, count - lower, size);
}

uint32_t map_version(const struct cell_map *map)
{
	uint64_t hash = map->generation;

	for (unsigned slot = 1; slot < SLOTS; slot++)
		hash = hash_add(hash, map->cuts[slot]);
	return (uint32_t)hash | 1;
}

void map_write(struct buf *out, const struct cell_map *map)
{
	buf_put_varint(out, map->generation);
	for (unsigned slot = 1; slot < SLOTS; slot++) {
		if (map->cuts[slot] != 0) {
			buf_put_u8(out, (uint8_t)slot);
			buf_put_u64(out, map->cuts[slot]);
		}
	}
	buf_put_u8(out, 0);
}

void map_read(struct cursor *in, struct cell_map *out)
{
	*out = (struct cell_map){ .generation = cursor_varint(in) };
	for (uint8_t slot = cursor_u8(in); slot != 0; slot = cursor_u8(in))
		out->cuts[slot] = cursor_u64(in);
}
