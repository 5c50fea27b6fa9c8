#include "placement/range/range.h"

#include "base/hash.h"
#include "base/memory.h"
#include "placement/range/lock.h"
#include "placement/range/split.h"
#include "sharded/sharded.h"

/* A zone's holders have room to follow this many zones of the former map. */
#define FORMER_ZONES_MAX 64

static unsigned shard_count(const struct table *table)
{
	return (unsigned)range_table_of(table)->map.count;
}

static unsigned shard_of(const struct table *table, uint64_t slot)
{
	return zone_of(&range_table_of(table)->map, slot);
}

static struct id_range range(const struct table *table, unsigned shard)
{
	return zone_range(&range_table_of(table)->map, shard);
}

static size_t replicas(struct table *table, UNUSED unsigned shard)
{
	return (size_t)table_option(table, OPTION_COPIES);
}

static void points(const struct table *table, unsigned shard, UNUSED uint64_t seed, size_t count,
                   point_t *out)
{
	zone_points(&range_table_of(table)->map, shard, table->hash, count, out);
}

static bool each_former(struct table *table, unsigned shard,
                        void (*visit)(void *arg, struct address holder), void *arg)
{
	const struct zone_map *former = &range_table_of(table)->former;
	struct id_range slots = range(table, shard);
	size_t copies = replicas(table, shard);
	bool known = true;

	if (former->count == 0)
		return true;
	for (unsigned zone = zone_of(former, slots.first.slot);
	     zone <= zone_of(former, slots.last.slot); zone++) {
		struct address holders[COPIES_MAX];
		point_t anchors[COPIES_MAX];

		zone_points(former, zone, table->hash, copies, anchors);

		size_t count = route_holders(table->core->route, anchors, copies, holders);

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
	            (space_locate(&range_table_of(table)->space, record->value, record->id.check,
	                          &id, &error) &&
	             id.slot == record->id.slot);

	buf_free(&error);
	return fits ? NULL : "the table has just been made anew with other dimensions";
}

static void forget(struct table *table)
{
	timer_stop(&range_table_of(table)->check_timer);
	free(range_table_of(table));
	table->placement_state[PLACEMENT_RANGE] = NULL;
}

static bool maps_equal(const struct zone_map *a, const struct zone_map *b)
{
	return a->count == b->count &&
	       memcmp(a->first, b->first, a->count * sizeof(*a->first)) == 0 &&
	       memcmp(a->anchors, b->anchors, a->count * sizeof(*a->anchors)) == 0;
}

static bool decode(struct range_table *state, const struct definition *definition)
{
	struct cursor in = cursor_of(definition->placement_data);
	struct buf error = { 0 };

	if (cursor_more(&in)) {
		zone_map_read(&in, &state->map);
		zone_map_read(&in, &state->former);
	} else {
		zone_map_init(&state->map,
		              (size_t)MIN(definition->options.value[OPTION_SHARDS], SHARDS_MAX));
		state->former.count = 0;
	}
	if (!space_parse(&state->space, definition->options.dimensions, &error))
		cursor_fail(&in);
	buf_free(&error);
	return !in.failed;
}

static bool adopt(struct table *table)
{
	struct range_table *state = range_table_of(table);

	if (!state) {
		state = table->placement_state[PLACEMENT_RANGE] = mem_alloc(sizeof(*state));
		state->table = table;
		overload_init(state);
	}

	struct zone_map before = state->map;

	if (!decode(state, &table->definition)) {
		forget(table);
		table->placement = NULL;
		return true;
	}

	uint64_t space_hash = hash_bytes(bytes_of_string(table->definition.options.dimensions));
	bool rezoned = !maps_equal(&before, &state->map);

	if (rezoned || state->birth != table->definition.birth) {
		state->rows = state->map.rows;
		state->ended_at = state->former.count > 0 ? core_now(table->core) : NEVER;
	}
	if (before.count > 0 && space_hash != state->space_hash &&
	    !table_store_is_empty(table->local))
		reindex_start(table, &before);
	state->space_hash = space_hash;
	state->birth = table->definition.birth;
	overload_check_later(state);
	return rezoned;
}

const char *range_table_refuse(struct operation *operation)
{
	return range_table_of(operation->table) ? NULL : REASON_NO_ROWS;
}

static void init(struct core *core)
{
	calls_register(core, MESSAGE_SPLIT, split_serve);
	calls_register_plain(core, MESSAGE_LOCK, lock_serve);
	range_requests_init(core);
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

static bool outgrows_ask_set(const struct zone_map *map, const struct zone_map *former)
{
	for (unsigned zone = 0; zone < map->count; zone++) {
		struct id_range slots = zone_range(map, zone);

		if (zone_of(former, slots.last.slot) - zone_of(former, slots.first.slot) >=
		    FORMER_ZONES_MAX)
			return true;
	}
	return false;
}

struct definition range_table_revise(const struct range_table *state, const struct zone_map *map,
                                     uint64_t complete_at)
{
	struct definition definition = state->table->definition;
	struct buf zones = { 0 };

	zone_map_write(&zones, map);
	zone_map_write(&zones, &state->map);
	definition.placement_data = buf_bytes(&zones);
	/* It must beat a `table set` that raced with it, which would bring the old map back. */
	definition.revision += 2;
	definition.complete_at = complete_at;
	/* Then clients wait for the former holders to speak up, as when `shards` is changed. */
	if (outgrows_ask_set(map, &state->map))
		definition.resharded = store_clock(state->table->core->store);
	definition_seal(&definition);
	buf_free(&zones);
	return definition;
}
