#include "table/catalog.h"

#include <bsd/string.h>
#include <inttypes.h>

#include "base/hash.h"
#include "base/log.h"
#include "base/memory.h"
#include "table/internal.h"
#include "table/next_view.h"

/* Beyond this many, a table that is only cached makes way for the next. */
#define TABLES_CACHED 128

static int compare_tables(const struct table *a, const struct table *b)
{
	return strcmp(a->name, b->name);
}

RB_GENERATE_LOCAL(table_tree, table, entry, compare_tables)

struct table *catalog_find(struct place *place, const char *name)
{
	struct table *table = RB_ROOT(&place->catalog->tables);
	int order;

	while (table && (order = strcmp(name, table->name)) != 0)
		table = order < 0 ? RB_LEFT(table, entry) : RB_RIGHT(table, entry);
	if (table)
		table->used_at = place_now(place);
	return table;
}

struct table *catalog_meta(const struct place *place)
{
	return place->catalog->meta;
}

const struct engine *const *engines_of(const struct place *place)
{
	return place->catalog->engines;
}

struct table *catalog_first(struct place *place)
{
	return RB_MIN(table_tree, &place->catalog->tables);
}

struct table *catalog_next(struct table *table)
{
	return RB_NEXT(table_tree, NULL, table);
}

static void free_table(struct table *table)
{
	RB_REMOVE(table_tree, &table->place->catalog->tables, table);
	table->place->catalog->table_count--;
	if (table->placement && table->placement->forget)
		table->placement->forget(table);
	watchers_free(table);
	shards_free(table);
	buf_free(&table->definition.encoded);
	free(table);
}

void catalog_free(struct place *place)
{
	struct table *table;

	timer_stop(&place->catalog->refresh_timer);

	while ((table = catalog_first(place)))
		free_table(table);
}

bool table_has_replicas(struct table *table)
{
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		if (shard->replica)
			return true;
	}
	return false;
}

static void evict_oldest(struct place *place)
{
	struct table *table, *oldest = NULL;

	RB_FOREACH (table, table_tree, &place->catalog->tables) {
		if ((!oldest || table->used_at < oldest->used_at) && table->holds == 0 &&
		    shelf_is_empty(table->shelf) && !table_has_replicas(table) &&
		    !watchers_any(table))
			oldest = table;
	}
	if (oldest) {
		shelf_close(oldest->shelf);
		free_table(oldest);
	}
}

static struct table *add_table(struct place *place, const char *name)
{
	struct table *table = mem_alloc(sizeof(*table));

	table->place = place;
	strlcpy(table->name, name, sizeof(table->name));
	table->hash = hash_bytes(bytes_of_string(table->name));
	table->shelf = shelf_open(place->store, name);
	table->used_at = place_now(place);
	RB_INSERT(table_tree, &place->catalog->tables, table);
	place->catalog->table_count++;
	return table;
}

struct table *catalog_open(struct place *place, const char *name)
{
	struct table *table = catalog_find(place, name);

	if (table)
		return table;
	if (place->catalog->table_count >= TABLES_CACHED)
		evict_oldest(place);
	return place->catalog->table_count < TABLES_MAX ? add_table(place, name) : NULL;
}

const struct placement *placement_of(const struct table_options *options)
{
	uint64_t kind = options->value[OPTION_PLACEMENT];

	return kind < placement_count() ? placements[kind] : NULL;
}

unsigned table_shard_count(const struct table *table)
{
	return table_is_sharded(table) ? table->placement->shard_count(table) : 0;
}

static void describe(struct table *table)
{
	struct buf description = { 0 };
	const struct shard *shard;

	buf_put_blob(&description, buf_bytes(&table->definition.encoded));
	SHARD_FOREACH (shard, table) {
		if (shard->view.encoded.size == 0)
			continue;
		buf_put_varint(&description, shard->number);
		buf_put_blob(&description, buf_bytes(&shard->view.encoded));
	}
	shelf_describe(table->shelf, buf_bytes(&description));
	buf_free(&description);
}

/* Takes over `definition`. */
static void adopt(struct table *table, const struct definition *definition)
{
	const struct placement *placement = table->placement;
	unsigned shards = table_shard_count(table);
	bool voided = table_exists(table) && definition_voids(definition, table->definition.birth);
	struct shard *shard;

	buf_free(&table->definition.encoded);
	table->definition = *definition;
	table->placement = table_exists(table) && !definition->too_new
	                           ? placement_of(&definition->options)
	                           : NULL;
	SHARD_FOREACH (shard, table)
		shard->shared = false;
	if (voided)
		shelf_clear(table->shelf);
	if (placement && placement != table->placement && placement->forget)
		placement->forget(table);

	bool moved = table->placement && table->placement->adopt && table->placement->adopt(table);
	struct table_change change = { .before = placement,
		                       .reshaped = voided || moved ||
		                                   table->placement != placement ||
		                                   table_shard_count(table) != shards };

	describe(table);
	if (table->placement) {
		shelf_keep_in(table->shelf, table_option(table, OPTION_STORAGE) == STORAGE_MEMORY);
		shelf_keep_events(table->shelf, table_option(table, OPTION_KEEP));
		shelf_forget_expired(table->shelf, table->placement->write_once);
	}
	NOTIFY_ENGINES(table->place, table_changed, table, &change);
}

/* The drop was of another table with this name. Ours has records, so it carries on after it. */
static void outlive(struct table *table, struct definition *tombstone)
{
	struct definition survivor =
		definition_new(tombstone, table->definition.state, &table->definition.options,
	                       table->definition.birth);

	buf_free(&tombstone->encoded);
	adopt(table, &survivor);
	meta_doubt(table, 0);
}

void table_learn(struct table *table, struct bytes encoded)
{
	struct definition definition;

	if (table_is_meta(table) || bytes_equal(encoded, buf_bytes(&table->definition.encoded)) ||
	    !definition_decode(&definition, encoded))
		return;
	if (version_compare(definition.version, table->definition.version) <= 0)
		buf_free(&definition.encoded);
	else if (definition.state == TABLE_DROPPED && table_exists(table) &&
	         !shelf_is_empty(table->shelf) &&
	         !definition_voids(&definition, table->definition.birth))
		outlive(table, &definition);
	else
		adopt(table, &definition);
}

static bool take_view(struct table *table, unsigned index, struct bytes encoded)
{
	struct shard *shard = table_shard(table, index);
	struct view view;

	if (index >= SHARDS_MAX || bytes_equal(encoded, buf_bytes(&shard->view.encoded)) ||
	    !view_decode(&view, encoded))
		return false;
	if (version_compare(view.version, shard->view.version) <= 0) {
		buf_free(&view.encoded);
		return false;
	}
	buf_free(&shard->view.encoded);
	shard->view = view;
	shard->view_taken_at = place_now(table->place);
	shard->shared = false;
	return true;
}

void table_learn_view(struct table *table, unsigned shard, struct bytes view)
{
	if (!take_view(table, shard, view))
		return;

	const struct view *taken = &table_shard(table, shard)->view;

	log_debug("table %s shard %u: epoch %" PRIu64 ".%u, %u replicas%s", table->name, shard,
	          taken->epoch, taken->revision, taken->replicas, taken->spread ? ", spread" : "");
	epoch_forget_past(table, shard);
	describe(table);
	if (table_is_meta(table))
		route_announce(table->place->route);
	NOTIFY_ENGINES(table->place, view_changed, table, shard);
}

void admin_write_tell(struct buf *out, const struct table *table)
{
	buf_put_blob(out, bytes_of_string(table->name));
	buf_put_blob(out, buf_bytes(&table->definition.encoded));
}

static void serve_definition(struct place *place, struct cursor *in,
                             __attribute__((unused)) struct buf *reply)
{
	char name[TABLE_NAME_MAX + 1];

	cursor_string(in, name, sizeof(name));

	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	struct table *table = in->failed ? NULL : catalog_find(place, name);

	if (table)
		table_learn(table, definition);
}

static struct definition meta_definition(void)
{
	struct table_options options = options_default();

	options.value[OPTION_SHARDS] = 1;
	return definition_new(NULL, TABLE_DECLARED, &options, 0);
}

/* Reads back what describe() wrote. The meta table's definition is built in. */
static void restore(struct table *table)
{
	struct cursor in = cursor_of(shelf_description(table->shelf));
	struct bytes encoded = cursor_blob(&in, DEFINITION_SIZE_MAX);
	struct definition definition;

	while (cursor_more(&in)) {
		unsigned shard = cursor_bounded(&in, SHARDS_MAX - 1);

		take_view(table, shard, cursor_blob(&in, VIEW_SIZE_MAX));
	}
	if (table_is_meta(table))
		definition = meta_definition();
	else if (!definition_decode(&definition, encoded))
		return;
	adopt(table, &definition);
}

static void add_engine(struct place *place, const struct engine *engine)
{
	const struct engine **slot = place->catalog->engines;

	while (*slot && *slot != engine)
		slot++;
	if (!*slot)
		engine->start(place);
	*slot = engine;
}

void catalog_init(struct place *place)
{
	place->catalog = place_alloc(place, sizeof(*place->catalog));
	place->catalog->meta = table_hold(add_table(place, META_TABLE));
	shelf_mark_system(place->catalog->meta->shelf);
	calls_register_plain(place, MESSAGE_TELL, serve_definition);
	for (size_t i = 0; i < placement_count(); i++) {
		add_engine(place, placements[i]->engine);
		if (placements[i]->init)
			placements[i]->init(place);
	}
}

void catalog_load(struct place *place)
{
	restore(place->catalog->meta);
	for (struct shelf *shelf = shelf_first(place->store); shelf; shelf = shelf_next(shelf)) {
		if (!catalog_find(place, shelf_name(shelf)))
			restore(add_table(place, shelf_name(shelf)));
	}
}

uint32_t table_tag(struct table *table, unsigned shard)
{
	return (uint32_t)hash_add(table->definition.version.node,
	                          table_shard(table, shard)->view.version.node);
}

size_t table_holders_at(struct table *table, unsigned shard, uint64_t draw, size_t count,
                        struct address *out)
{
	point_t points[REPLICAS_MAX];

	if (count == 0)
		return 0;
	table->placement->points(table, shard, draw, count, points);
	return route_holders(table->place->route, points, count, out);
}

struct layout table_layout(struct table *table, unsigned shard, struct address *out)
{
	size_t count = table_replicas(table, shard);
	const struct view *view = &table_shard(table, shard)->view;

	count = table_holders_at(table, shard, view->draw, count, out);
	if (table->placement->layout)
		return table->placement->layout(table, count);
	return layout_of(view, (size_t)table_option(table, OPTION_COPIES), count);
}

usec_t table_settling_after(const struct table *table, usec_t change)
{
	usec_t span = table_is_meta(table) ? META_SETTLE_TIME : SETTLE_TIME;

	return MAX(change + span - place_now(table->place), 0);
}

usec_t table_settling(const struct table *table)
{
	return table_settling_after(table, MAX(table->place->gained_at, table->place->drained_at));
}

usec_t table_gain_settling(const struct table *table)
{
	return table_settling_after(table, table->place->gained_at);
}
