#include "placement/range/range.h"

#include "base/hash.h"
#include "base/memory.h"
#include "placement/range/lease.h"
#include "placement/range/overload.h"
#include "placement/range/reindex.h"
#include "placement/range/requests.h"
#include "placement/range/split.h"
#include "sharded/sharded.h"

/* A zone's holders have room to follow this many zones of the former map. */
#define FORMER_ZONES_MAX 64

static unsigned shard_count(const struct table *table)
{
	return (unsigned)zoning_of(table)->map.count;
}

static unsigned shard_of(const struct table *table, uint64_t slot)
{
	return zone_of(&zoning_of(table)->map, slot);
}

static struct id_range range(const struct table *table, unsigned shard)
{
	return zone_range(&zoning_of(table)->map, shard);
}

static size_t replicas(struct table *table, __attribute__((unused)) unsigned shard)
{
	return (size_t)table_option(table, OPTION_COPIES);
}

static void points(const struct table *table, unsigned shard, __attribute__((unused)) uint64_t draw,
                   size_t count, point_t *out)
{
	zone_points(&zoning_of(table)->map, shard, table->hash, count, out);
}

static bool each_former(struct table *table, unsigned shard,
                        void (*visit)(void *arg, struct address holder), void *arg)
{
	const struct zone_map *former = &zoning_of(table)->former;
	struct id_range slots = range(table, shard);
	size_t copies = replicas(table, shard);
	bool known = true;

	if (former->count == 0)
		return true;
	for (unsigned zone = zone_of(former, slots.first.slot);
	     zone <= zone_of(former, slots.last.slot); zone++) {
		struct address holders[COPIES_MAX];
		point_t seats[COPIES_MAX];

		zone_points(former, zone, table->hash, copies, seats);

		size_t count = route_holders(table->place->route, seats, copies, holders);

		known &= count > 0;
		for (size_t i = 0; i < count; i++)
			visit(arg, holders[i]);
	}
	return known;
}

static const char *refuse(const struct table *table, const struct record *record)
{
	struct buf error = { 0 };
	struct record_id id;

	if (record->key.size > 0)
		return "this is a range table, which holds rows; use insert and query";

	bool fits = kind_is_tombstone(record->kind) ||
	            (space_locate(&zoning_of(table)->space, record->value, record->id.check, &id,
	                          &error) &&
	             id.slot == record->id.slot);

	buf_free(&error);
	return fits ? NULL : "the table has just been made anew with other dimensions";
}

static void forget(struct table *table)
{
	timer_stop(&zoning_of(table)->check_timer);
	free(zoning_of(table));
	table->placement_state[PLACEMENT_RANGE] = NULL;
}

static bool maps_equal(const struct zone_map *a, const struct zone_map *b)
{
	return a->count == b->count &&
	       memcmp(a->first, b->first, a->count * sizeof(*a->first)) == 0 &&
	       memcmp(a->seats, b->seats, a->count * sizeof(*a->seats)) == 0;
}

static bool decode(struct zoning *zoning, const struct definition *definition)
{
	struct cursor in = cursor_of(definition->placement_data);
	struct buf error = { 0 };

	if (cursor_more(&in)) {
		zone_map_read(&in, &zoning->map);
		zone_map_read(&in, &zoning->former);
	} else {
		zone_map_init(&zoning->map,
		              (size_t)MIN(definition->options.value[OPTION_SHARDS], SHARDS_MAX));
		zoning->former.count = 0;
	}
	if (!space_parse(&zoning->space, definition->options.dimensions, &error))
		cursor_fail(&in);
	buf_free(&error);
	return !in.failed;
}

static bool adopt(struct table *table)
{
	struct zoning *zoning = zoning_of(table);

	if (!zoning) {
		zoning = table->placement_state[PLACEMENT_RANGE] = mem_alloc(sizeof(*zoning));
		zoning->table = table;
		overload_init(zoning);
	}

	struct zone_map before = zoning->map;

	if (!decode(zoning, &table->definition)) {
		forget(table);
		table->placement = NULL;
		return true;
	}

	uint64_t space_hash = hash_bytes(bytes_of_string(table->definition.options.dimensions));
	bool rezoned = !maps_equal(&before, &zoning->map);

	if (rezoned || zoning->birth != table->definition.birth) {
		zoning->rows = zoning->map.rows;
		zoning->ended_at = zoning->former.count > 0 ? place_now(table->place) : NEVER;
	}
	if (before.count > 0 && space_hash != zoning->space_hash && !shelf_is_empty(table->shelf))
		refile_start(table, &before);
	zoning->space_hash = space_hash;
	zoning->birth = table->definition.birth;
	overload_check_later(zoning);
	return rezoned;
}

const char *zoning_refuse(struct operation *operation)
{
	return zoning_of(operation->table)
	               ? NULL
	               : "this table holds names, not rows; a range table is created with --dim";
}

static void init(struct place *place)
{
	calls_register(place, MESSAGE_SPLIT, split_serve);
	calls_register_plain(place, MESSAGE_TURN, turn_serve);
	range_requests_init(place);
}

const struct placement range_placement = {
	.engine = &sharded_engine,
	.init = init,
	.write_once = true,
	.shard_count = shard_count,
	.shard_of = shard_of,
	.range = range,
	.replicas = replicas,
	.points = points,
	.adopt = adopt,
	.forget = forget,
	.each_former = each_former,
	.refuse = refuse,
	.wrote = overload_note_write,
	.mesh_changed = overload_review,
};

static bool outgrows_circle(const struct zone_map *map, const struct zone_map *former)
{
	for (unsigned zone = 0; zone < map->count; zone++) {
		struct id_range slots = zone_range(map, zone);

		if (zone_of(former, slots.last.slot) - zone_of(former, slots.first.slot) >=
		    FORMER_ZONES_MAX)
			return true;
	}
	return false;
}

struct definition zoning_revise(const struct zoning *zoning, const struct zone_map *map)
{
	struct definition definition = zoning->table->definition;
	struct buf zones = { 0 };

	zone_map_write(&zones, map);
	zone_map_write(&zones, &zoning->map);
	definition.placement_data = buf_bytes(&zones);
	/* It must beat a `table set` that raced with it, which would bring the old map back. */
	definition.revision += 2;
	/* Then clients wait for the former holders to speak up, as when `shards` is changed. */
	if (outgrows_circle(map, &zoning->map))
		definition.resharded = store_clock(zoning->table->place->store);
	definition_seal(&definition);
	buf_free(&zones);
	return definition;
}
