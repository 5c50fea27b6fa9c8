/* A strict table's coming and going, and what a node knows of its shards. */
#include "base/hash.h"
#include "base/memory.h"
#include "placement/strict/internal.h"
#include "table/lookup.h"
#include "table/watchers.h"

/* Routing reports a change in several steps. A drain is one step, and an operator waits for it. */
#define CHANGE_DELAY SECOND
#define DRAIN_DELAY  (100 * MILLISECOND)

/* The node that had it chosen goes on by itself, unless it dies. */
#define FOLLOW_UP_DELAY (3 * SECOND)

struct strict_shard *strict_shard(const struct table *table, uint64_t birth, unsigned number)
{
	struct strict_table *strict = strict_of(table);

	return strict && strict->birth == birth && number < strict->count ? &strict->shards[number]
	                                                                  : NULL;
}

bool shard_is_held(const struct strict_shard *shard)
{
	return configuration_has(&shard->known, store_node_id(shard->table->core->store));
}

struct record_id shard_own_id(const struct strict_shard *shard, uint64_t check)
{
	return (struct record_id){ .slot = even_range(shard->table, shard->number).first.slot,
		                   .check = check };
}

static size_t find_owners(const struct table *table, unsigned shard, size_t count,
                          struct address *out)
{
	point_t points[CANDIDATES_MAX];

	for (size_t i = 0; i < count; i++)
		points[i] = hash_add(hash_add(table->hash, shard), i);
	return route_holders(table->core->route, points, count, out);
}

size_t shard_candidates(const struct strict_shard *shard, struct address *out)
{
	size_t copies = (size_t)MIN(table_option(shard->table, OPTION_COPIES), STRICT_COPIES_MAX);

	return find_owners(shard->table, shard->number, copies + SPARE_CANDIDATES, out);
}

void shard_learn(struct strict_shard *shard, const struct configuration *configuration)
{
	bool was_held = shard_is_held(shard);

	if (configuration->epoch <= shard->known.epoch)
		return;
	shard->known = *configuration;
	shard->stuck = false;
	if (was_held || shard_is_held(shard))
		storage_adopt(shard);
	shard->catching_up &= shard_is_held(shard);
	if (!shard->review)
		review_soon(shard, FOLLOW_UP_DELAY, true);
}

/* Nobody else can have chosen the first configuration, for it is part of the table's birth. */
static bool define(const struct table *table, struct definition *definition, struct buf *data)
{
	struct address owners[CANDIDATES_MAX];
	size_t count =
		find_owners(table, 0, (size_t)definition->options.value[OPTION_COPIES], owners);
	struct configuration first = { 0 };

	for (size_t i = 0; i < count; i++)
		holders_add(&first.holders, (struct holder){ .address = owners[i] });
	configuration_write(data, &first);
	/* Of two that were made apart, that of the larger mesh keeps the name. */
	definition->revision = (uint32_t)table->core->members;
	return count > 0;
}

static bool adopt(struct table *table)
{
	struct configuration first;

	if (!configuration_decode(&first, table->definition.placement_data) ||
	    table_option(table, OPTION_SHARDS) > STRICT_SHARDS_MAX)
		table->placement = NULL;
	return false;
}

static void close_table(struct table *table)
{
	struct strict_table *strict = strict_of(table);

	for (unsigned i = 0; i < strict->count; i++)
		review_stop(&strict->shards[i]);
	timer_stop(&strict->announcement);
	free(strict);
	table->placement_state[PLACEMENT_STRICT] = NULL;
	table_release(table);
}

static void open_table(struct table *table)
{
	struct strict_node *node = strict_node_of(table->core);
	unsigned count = even_shard_count(table);
	struct strict_table *strict = mem_alloc(sizeof(*strict) + count * sizeof(*strict->shards));
	bool restarted = !table_store_is_empty(table->local), stored;

	strict->birth = table->definition.birth;
	strict->count = count;
	if (node->proposer == 0)
		node->proposer = rng_u64(table->core->rng) >> 1;
	table_hold(table)->placement_state[PLACEMENT_STRICT] = strict;
	announce_init(table);
	if (restarted && store_damage_found(table->core->store) > 0)
		store_renew_incarnation(table->core->store);
	for (unsigned i = 0; i < count; i++) {
		struct strict_shard *shard = &strict->shards[i];

		*shard = (struct strict_shard){ .table = table, .number = i };
		review_init(shard);
		storage_read_configuration(shard, &shard->known, &stored);
		shard->catching_up = restarted && shard_is_held(shard);
	}
	/* The store keeps a definition only beside a record. */
	storage_adopt(&strict->shards[0]);
}

static void review_all(struct table *table, usec_t delay, bool due)
{
	for (unsigned i = 0; strict_of(table) && i < strict_of(table)->count; i++)
		review_soon(&strict_of(table)->shards[i], delay, due);
}

static void table_changed(struct table *table, UNUSED const struct table_change *change)
{
	const struct strict_table *before = strict_of(table);
	bool strict = table->placement == &strict_placement;

	if (!before && !strict)
		return;
	if (before && (!strict || before->birth != table->definition.birth ||
	               before->count != even_shard_count(table))) {
		close_table(table);
		watch_hooks(table->core)->reshaped(table->core, table->name);
	}
	if (strict && !strict_of(table))
		open_table(table);
	announce_table(table);
	review_all(table, MAX(table_gain_settling(table), DRAIN_DELAY), true);
}

static bool is_held(const struct table *table)
{
	for (unsigned i = 0; strict_of(table) && i < strict_of(table)->count; i++) {
		if (shard_is_held(&strict_of(table)->shards[i]))
			return true;
	}
	return false;
}

static void route_changed(struct core *core, unsigned changes)
{
	if (!(changes & (ROUTE_GAINED | ROUTE_LOST | ROUTE_DRAINED)))
		return;
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (!is_held(table))
			continue;
		review_all(table, changes & ROUTE_DRAINED ? DRAIN_DELAY : CHANGE_DELAY,
		           changes & ROUTE_DRAINED);
		table_refresh(table, SETTLE_TIME);
	}
}

static void damaged(struct table *table, UNUSED const struct id_range *range)
{
	if (!strict_of(table))
		return;
	store_renew_incarnation(table->core->store);
	review_all(table, SECOND, true);
}

static bool may_forget(struct table *table, const struct record *tombstone)
{
	const struct strict_shard *shard = strict_shard(table, table->definition.birth,
	                                                even_shard_of(table, tombstone->id.slot));

	return shard && tombstone->kind == RECORD_DELETED && tombstone->id.check >= CHECK_NAMES &&
	       tombstone->version.clock < shard->known.horizon;
}

static void count_shard(const struct strict_shard *shard, struct engine_status *status)
{
	const struct core *core = shard->table->core;
	size_t copies = (size_t)table_option(shard->table, OPTION_COPIES);
	struct address candidates[CANDIDATES_MAX];
	size_t count = route_is_draining(core->route) ? shard_candidates(shard, candidates) : 0;
	bool owed = route_is_draining(core->route) &&
	            !address_among(store_node_id(core->store), candidates, MIN(count, copies));

	++*(owed ? &status->owed : &status->held);
	status->moving += owed || configuration_is_joint(&shard->known);
	if (shard->stuck)
		status->without_majority = shard->table->name;
}

static void get_status(struct core *core, struct engine_status *status)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		for (unsigned i = 0; strict_of(table) && i < strict_of(table)->count; i++) {
			if (shard_is_held(&strict_of(table)->shards[i]))
				count_shard(&strict_of(table)->shards[i], status);
		}
	}
}

static void start(struct core *core)
{
	struct strict_node *node = core_alloc(core, sizeof(*node));

	core->placements[PLACEMENT_STRICT] = node;
	node->floor = store_clock(core->store);
	TAILQ_INIT(&node->writes);
	acceptor_init(core);
	requests_init(core);
}

static void stop(struct core *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (strict_of(table))
			close_table(table);
	}
}

static const struct engine strict_engine = {
	.starters = strict_starters,
	.start = start,
	.stop = stop,
	.table_changed = table_changed,
	.damaged = damaged,
	.may_forget = may_forget,
	.route_changed = route_changed,
	.hear = announce_hear,
	.met = announce_met,
	.probe = strict_probe,
	.get_status = get_status,
};

/* Small tables gain nothing from more, and each shard is one more majority to keep. */
static uint64_t shards_for(UNUSED const struct table_options *options, UNUSED size_t nodes)
{
	return 1;
}

const struct placement strict_placement = {
	.engine = &strict_engine,
	.level = LEVEL_0_2,
	.shards_for = shards_for,
	.define = define,
	.adopt = adopt,
};
