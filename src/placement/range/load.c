#include "placement/range/load.h"

#include "base/memory.h"

struct load {
	uint64_t node, rows;
};

bool loads_at_present(struct loads *loads, struct table *table, const struct histogram *histogram)
{
	const struct zone_map *map = &range_table_of(table)->map;
	struct load *nodes = mem_alloc(map->count * table_replicas(table, 0) * sizeof(*nodes));
	bool known = true;

	*loads = (struct loads){ 0 };
	for (unsigned zone = 0; zone < map->count; zone++) {
		struct address holders[REPLICAS_MAX];
		size_t count = table_layout(table, zone, holders).count;
		uint64_t rows = histogram_zone_rows(histogram, map, zone);

		known &= count > 0;
		for (size_t i = 0; i < count; i++) {
			struct load *load = nodes;

			while (load->node != 0 && load->node != holders[i].id)
				load++;
			*load = (struct load){ holders[i].id, load->rows + rows };
			loads->fullest = MAX(loads->fullest, load->rows);
			loads->total += rows;
		}
	}
	free(nodes);
	return known;
}

uint64_t fullest_under(const struct zone_map *map, const struct histogram *histogram, size_t copies)
{
	uint64_t fullest = 0;

	for (size_t zone = 0; zone < map->count; zone++) {
		uint64_t load = 0;

		for (size_t i = 0; i < MIN(copies, map->count); i++)
			load += histogram_zone_rows(histogram, map,
			                            (unsigned)((zone + i) % map->count));
		fullest = MAX(fullest, load);
	}
	return fullest;
}
