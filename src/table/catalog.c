#include "table/catalog.h"

#include <bsd/string.h>
#include <inttypes.h>

#include "base/hash.h"
#include "base/log.h"
#include "base/memory.h"
#include "table/conflict.h"
#include "table/guard.h"
#include "table/holders.h"
#include "table/internal.h"
#include "table/next_view.h"
#include "trust/trust.h"

/* Beyond this many, a table that is only cached makes way for the next. */
#define TABLES_CACHED 128

SET_ITEM(struct table);

static int by_name(const void *key, const void *item)
{
	return strcmp(key, ((const struct table *)item)->name);
}

struct table *catalog_find(struct core *core, const char *name)
{
	struct table *table = set_find(&core->catalog->tables, name, by_name);

	if (table)
		table->used_at = core_now(core);
	return table;
}

struct table *catalog_meta(const struct core *core)
{
	return core->catalog->meta;
}

const struct engine *const *engines_of(const struct core *core)
{
	return core->catalog->engines;
}

struct table *catalog_first(struct core *core)
{
	return set_first(&core->catalog->tables);
}

struct table *catalog_next(struct table *table)
{
	return set_next(&table->entry);
}

static void free_table(struct table *table)
{
	set_remove(&table->core->catalog->tables, &table->entry);
	table->core->catalog->table_count--;
	if (table->placement && table->placement->forget)
		table->placement->forget(table);
	watchers_free(table);
	shards_free(table);
	buf_free(&table->definition.encoded);
	free(table);
}

void catalog_free(struct core *core)
{
	struct table *table;

	timer_stop(&core->catalog->refresh_timer);

	while ((table = catalog_first(core)))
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

static bool is_in_use(struct table *table)
{
	return table->holds > 0 || !table_store_is_empty(table->local) ||
	       table_has_replicas(table) || watchers_any(table);
}

size_t catalog_count_in_use(struct core *core)
{
	size_t count = 0;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table))
		count += is_in_use(table);
	return count;
}

static void evict_oldest(struct core *core)
{
	struct table *table, *oldest = NULL;

	SET_FOREACH (table, &core->catalog->tables) {
		if ((!oldest || table->used_at < oldest->used_at) && !is_in_use(table))
			oldest = table;
	}
	if (oldest) {
		table_store_close(oldest->local);
		free_table(oldest);
	}
}

static struct table *add_table(struct core *core, const char *name)
{
	struct table *table = mem_alloc(sizeof(*table));

	table->core = core;
	strlcpy(table->name, name, sizeof(table->name));
	table->hash = hash_bytes(bytes_of_string(table->name));
	table->local = table_store_open(core->store, name);
	table->traces = (struct traces){ .core = core, .table_hash = table->hash };
	table->used_at = core_now(core);
	set_add(&core->catalog->tables, &table->entry, table->name, by_name);
	core->catalog->table_count++;
	return table;
}

struct table *catalog_open(struct core *core, const char *name)
{
	struct table *table = catalog_find(core, name);

	if (table)
		return table;
	if (core->catalog->table_count >= TABLES_CACHED)
		evict_oldest(core);
	if (core->catalog->table_count >= TABLES_MAX)
		return NULL;
	table = add_table(core, name);
	table_learn(table, trust_definition(core, name));
	return table;
}

const struct placement *placement_of(const struct table_options *options)
{
	uint64_t kind = options->value[OPTION_PLACEMENT];

	return kind < placement_count() ? placements[kind] : NULL;
}

unsigned table_shard_count(const struct table *table)
{
	const struct placement *placement = table->placement;

	return placement && placement->shard_count ? placement->shard_count(table) : 0;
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
	table_store_describe(table->local, buf_bytes(&description));
	buf_free(&description);
}

/* Takes over `definition`. */
static void adopt(struct table *table, const struct definition *definition)
{
	const struct placement *placement = table->placement;
	unsigned shards = table_shard_count(table);
	bool voided =
		table_exists(table) && (definition_voids(definition, table->definition.birth) ||
	                                guard_voids(table, definition));
	struct shard *shard;

	if (conflict_keeps_apart(table, definition))
		conflict_set_aside(table);
	conflict_note(table, definition);
	buf_free(&table->definition.encoded);
	table->definition = *definition;
	table->placement = table_exists(table) && !definition->too_new
	                           ? placement_of(&definition->options)
	                           : NULL;
	SHARD_FOREACH (shard, table)
		shard->shared = false;
	if (voided)
		table_store_clear(table->local);
	if (placement && placement != table->placement && placement->forget)
		placement->forget(table);

	bool moved = table->placement && table->placement->adopt && table->placement->adopt(table);
	struct table_change change = { .before = placement,
		                       .reshaped = voided || moved ||
		                                   table->placement != placement ||
		                                   table_shard_count(table) != shards };

	describe(table);
	if (table->placement) {
		table->traces.in_memory = table_option(table, OPTION_STORAGE) == STORAGE_MEMORY;
		table_store_keep_in(table->local, table->traces.in_memory);
		table_store_keep_events(table->local, table_option(table, OPTION_KEEP));
		table_store_forget_expired(table->local, table->placement->write_once);
	}
	NOTIFY_ENGINES(table->core, table_changed, table, &change);
}

/* The drop was of another table with this name. Ours has records, so it carries on after it. */
static void outlive(struct table *table, struct definition *tombstone)
{
	struct definition survivor =
		definition_new(tombstone, table->definition.state, &table->definition.options,
	                       table->definition.birth);

	survivor.placement_data = table->definition.placement_data;
	definition_seal(&survivor);
	buf_free(&tombstone->encoded);
	adopt(table, &survivor);
	table_refresh(table, 0);
}

static void overrule(struct table *table, struct definition *rival)
{
	struct definition own = definition_overrule(&table->definition, rival, table->agreed_by);

	log_warning("a newcomer has other options for table %s; those in use stay", table->name);
	buf_free(&rival->encoded);
	adopt(table, &own);
	table_refresh(table, 0);
}

void table_learn(struct table *table, struct bytes encoded)
{
	struct definition definition;

	if (table_is_meta(table) || bytes_equal(encoded, buf_bytes(&table->definition.encoded)) ||
	    !definition_decode(&definition, encoded))
		return;

	enum standing standing = definition_judge(table->core, table->name, &definition);
	bool newer = standing == STANDING_USUAL &&
	             version_compare(definition.version, table->definition.version) > 0;

	if (standing == STANDING_BINDING || (newer && guard_voids(table, &definition))) {
		adopt(table, &definition);
		return;
	}
	if (!newer || conflict_is_renamed(table, &definition))
		buf_free(&definition.encoded);
	else if (definition.state == TABLE_DROPPED && table_exists(table) &&
	         !table_store_is_empty(table->local) &&
	         !definition_voids(&definition, table->definition.birth))
		outlive(table, &definition);
	else if (conflict_exists(table, &definition) && conflict_is_won(table, &definition))
		overrule(table, &definition);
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
	if (view_is_rival(&shard->view, &view)) {
		shard_forget_rival(shard);
		shard->rival = mem_copy(&shard->view, sizeof(shard->view));
	} else {
		buf_free(&shard->view.encoded);
	}
	shard->view = view;
	shard->view_taken_at = core_now(table->core);
	shard->shared = false;
	return true;
}

void table_learn_view(struct table *table, unsigned shard, struct bytes view)
{
	if (!take_view(table, shard, view))
		return;

	const struct view *taken = &table_shard(table, shard)->view;

	log_debug("table %s shard %u: epoch %" PRIu64 ".%u, %u replicas%s%s", table->name, shard,
	          taken->epoch, taken->revision, taken->replicas, taken->spread ? ", spread" : "",
	          taken->basis.chosen ? ", chosen" : "");
	next_view_forget_past(table, shard);
	describe(table);
	if (table_is_meta(table))
		route_announce(table->core->route);
	NOTIFY_ENGINES(table->core, view_changed, table, shard);
}

void table_write_definition(struct buf *out, const struct table *table)
{
	buf_put_blob(out, bytes_of_string(table->name));
	buf_put_blob(out, buf_bytes(&table->definition.encoded));
}

static void serve_definition(struct core *core, struct cursor *in, UNUSED struct buf *reply)
{
	char name[TABLE_NAME_MAX + 1];

	cursor_string(in, name, sizeof(name));

	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	struct table *table = in->failed ? NULL : catalog_find(core, name);

	if (!table)
		return;

	struct version before = table->definition.version;
	char author[NODE_NAME_MAX + 1];

	table_learn(table, definition);
	cursor_string(in, author, sizeof(author));
	if (!in->failed && version_compare(before, table->definition.version) != 0)
		definition_log(name, &table->definition, author);
}

static struct definition meta_definition(void)
{
	struct table_options options = options_default();

	options.value[OPTION_SHARDS] = 1;

	struct definition definition = definition_new(NULL, TABLE_DECLARED, &options, 0);

	definition_seal(&definition);
	return definition;
}

/* Reads back what describe() wrote. The meta table's definition is built in. */
static void restore(struct table *table)
{
	struct cursor in = cursor_of(table_store_description(table->local));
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
	table_learn(table, trust_definition(table->core, table->name));
}

static void add_engine(struct core *core, const struct engine *engine)
{
	const struct engine **slot = core->catalog->engines;

	while (*slot && *slot != engine)
		slot++;
	if (!*slot)
		engine->start(core);
	*slot = engine;
}

static void note_damage(void *core, struct table_store *local, const struct id_range *range)
{
	struct table *table = catalog_find(core, table_store_name(local));

	if (table)
		NOTIFY_ENGINES(table->core, damaged, table, range);
}

static bool may_forget(void *core, struct table_store *local, const struct record *tombstone)
{
	struct table *table = catalog_find(core, table_store_name(local));

	if (table && table->placement && table->placement->engine->may_forget)
		return table->placement->engine->may_forget(table, tombstone);
	return tombstone->kind == RECORD_EXPIRED;
}

void catalog_init(struct core *core)
{
	static const struct store_hooks hooks = { note_damage, may_forget };

	store_set_hooks(core->store, &hooks, core);
	core->catalog = core_alloc(core, sizeof(*core->catalog));
	core->catalog->meta = table_hold(add_table(core, META_TABLE));
	table_store_mark_system(core->catalog->meta->local);
	calls_register_plain(core, MESSAGE_DEFINITION, serve_definition);
	for (size_t i = 0; i < placement_count(); i++) {
		add_engine(core, placements[i]->engine);
		if (placements[i]->init)
			placements[i]->init(core);
	}
}

void catalog_load(struct core *core)
{
	restore(core->catalog->meta);
	for (struct table_store *local = table_store_first(core->store); local;
	     local = table_store_next(local)) {
		/* With a slash in its name it is no table's. */
		if (!catalog_find(core, table_store_name(local)) &&
		    !strchr(table_store_name(local), '/'))
			restore(add_table(core, table_store_name(local)));
	}
}

uint32_t table_tag(struct table *table, unsigned shard)
{
	return (uint32_t)hash_add(table->definition.version.node,
	                          table_shard(table, shard)->view.version.node);
}

size_t table_holders_at(struct table *table, unsigned shard, uint64_t seed, size_t count,
                        struct address *out)
{
	point_t points[REPLICAS_MAX];

	if (count == 0)
		return 0;
	table->placement->points(table, shard, seed, count, points);
	return route_holders(table->core->route, points, count, out);
}

struct layout table_layout(struct table *table, unsigned shard, struct address *out)
{
	size_t count = table_replicas(table, shard);
	const struct view *view = &table_shard(table, shard)->view;

	count = table_holders_in(table, shard, view, count, out);
	if (table->placement->layout)
		return table->placement->layout(table, count);
	return layout_of(view, (size_t)table_option(table, OPTION_COPIES), count);
}

size_t table_least_copies(const struct table *table)
{
	if (table->definition.least_copies > 0)
		return table->definition.least_copies;
	return (size_t)(table_exists(table) ? table->definition.options : options_default())
	        .value[OPTION_COPIES];
}

bool table_in_doubt(const struct table *table)
{
	return absence_at_worst(&table->core->absence, core_now(table->core)) >=
	       table_least_copies(table);
}

uint64_t table_complete_at(const struct table *table)
{
	const struct core *core = table->core;

	return absence_count(&core->absence, core_now(core)) > 0 ? store_clock(core->store) : 0;
}

usec_t table_settling_after(const struct table *table, usec_t change)
{
	usec_t span = table_is_meta(table) ? META_SETTLE_TIME : SETTLE_TIME;

	return MAX(change + span - core_now(table->core), 0);
}

usec_t table_settling(const struct table *table)
{
	return table_settling_after(table, MAX(table->core->gained_at, table->core->drained_at));
}

usec_t table_gain_settling(const struct table *table)
{
	return table_settling_after(table, table->core->gained_at);
}
