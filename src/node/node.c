#include "node/node.h"

#include <bsd/string.h>

#include "base/memory.h"
#include "meta/meta.h"
#include "node/internal.h"
#include "replica/mover.h"
#include "rpc/call.h"
#include "table/conflict.h"
#include "table/guard.h"
#include "wire/wire.h"

/* No neighbour takes a node for dead that has been silent for less than PAUSE. */
#define TICK  (500 * MILLISECOND)
#define PAUSE (2 * SECOND)

/* Long enough to empty the sockets, whose frames would give records more life than they have. */
#define DISCARD_TIME (100 * MILLISECOND)

static void transmit(void *arg, unsigned link, struct mac to, struct bytes frame)
{
	struct node *node = arg;

	node->transmit(node->arg, link, to, frame);
}

static void deliver(void *arg, struct address from, struct bytes message)
{
	calls_deliver(node_core(arg), from, message);
}

static void route_changed(void *arg, unsigned changes)
{
	struct node *node = arg;
	struct core *core = &node->core;

	node->drain_unsettled &= !(changes & ROUTE_DRAINED);
	if (changes & ROUTE_GAINED)
		conflicts_expect(core, core->members);
	core_route_changed(core, changes);
	if (absence_own_arrival(&core->absence, core_now(core)))
		bulletin_announce_newcomer(node);
	if (changes & (ROUTE_LOST | ROUTE_OBSERVERS))
		calls_check_reach(core);
	if (changes & (ROUTE_GAINED | ROUTE_LOST | ROUTE_OBSERVERS))
		watchers_check_reach(core);
	changes &= ~(unsigned)ROUTE_OBSERVERS;
	NOTIFY_ENGINES(core, route_changed, core, changes);
	core->absence.grew = false;
	meta_route_changed(core, changes);
	jobs_route_changed(core, changes);
	if (changes != ROUTE_MOVED)
		watches_route_changed(node, changes);
}

static void write_notice(void *arg, struct buf *out)
{
	meta_write_notice(node_core(arg), out);
}

static void read_notice(void *arg, uint64_t from, struct bytes notice)
{
	meta_read_notice(node_core(arg), from, notice);
}

static void hear(void *arg, uint64_t from, struct bytes message)
{
	struct core *core = node_core(arg);

	NOTIFY_ENGINES(core, hear, core, from, message);
}

static void met(void *arg, UNUSED uint64_t id)
{
	struct core *core = node_core(arg);

	core->met_at = core_now(core);
	NOTIFY_ENGINES(core, met, core);
}

static struct route *create_route(struct node *node, const struct node_config *config)
{
	const struct route_hooks hooks = { .arg = node,
		                           .transmit = transmit,
		                           .deliver = deliver,
		                           .changed = route_changed,
		                           .write_notice = write_notice,
		                           .read_notice = read_notice,
		                           .hear = hear,
		                           .met = met };
	struct route_config routing = { .routing = config->routing,
		                        .id = store_node_id(node->store),
		                        .level = LEVEL_CURRENT,
		                        .silent_for = config->silent_for,
		                        .name = node->name };

	memcpy(routing.key, config->key, sizeof(routing.key));
	return route_create(&routing, &node->timers, &node->rng, &hooks);
}

static void role_changed(struct core *core)
{
	struct node *node = core->node;

	/* A node that has just been admitted is about to meet the mesh. */
	if (node->expects_peers && core->members == 1)
		jobs_hold(core);
	timer_start(&node->role_timer, 0);
}

static void role_lost(struct core *core)
{
	timer_start_within(&core->node->void_timer, 0);
}

static void erase_void(void *core)
{
	guards_erase_void(core);
}

static void start_parts(struct node *node, const struct node_config *config)
{
	static const struct trust_hooks trust_hooks = { role_changed, role_lost, definition_offer };
	struct core *core = &node->core;

	*core = (struct core){ .name = node->name,
		               .timers = &node->timers,
		               .rng = &node->rng,
		               .route = node->route,
		               .store = node->store,
		               .node = node,
		               .wall = { .read = config->wall_clock, .arg = config->arg } };
	core->state_in_ram = config->state_in_ram;
	core_init(core, config->expect_peers);
	calls_init(core);
	jobs_init(core, config->expect_peers ? config->silent_for + SETTLE_TIME : 0);
	timer_init(&node->void_timer, core->timers, erase_void, core);
	trust_init(core, config->identity_seed, &trust_hooks);
	catalog_init(core);
	meta_init(core);
	meta_requests_init(core);
	describe_init(node);
	bulletins_init(node);
	failing_init(node);
	observer_init(node);
	watches_init(node);
	trust_configure(core, config->authority, !config->members_only);
	catalog_load(core);
}

struct node *node_create(const struct node_config *config, usec_t now, struct buf *error)
{
	struct node *node = mem_alloc(sizeof(*node));
	const struct store_config storage = { .database = config->database,
		                              .quota = config->quota,
		                              .memory_quota = config->memory_quota,
		                              .free_space = config->free_space,
		                              .boot_id = config->boot_id,
		                              .new_id = config->new_id,
		                              .id_prefix = config->id_prefix,
		                              .damaged = config->damaged };

	strlcpy(node->name, config->name, sizeof(node->name));
	node->timers.now = node->started_at = now;
	node->arg = config->arg;
	node->transmit = config->transmit;
	rng_init(&node->rng, config->seed);
	node->store = store_open(&storage, &node->timers, &node->rng, error);
	if (!node->store) {
		free(node);
		return NULL;
	}
	node->route = create_route(node, config);
	start_parts(node, config);
	node_set_overflow(node, config->overflow);
	node_set_holding(node, !config->holds_nothing);
	node->expects_peers = config->expect_peers;
	return node;
}

void node_set_quotas(struct node *node, uint64_t quota, uint64_t memory_quota)
{
	store_set_quotas(node->store, quota, memory_quota);
}

void node_set_overflow(struct node *node, struct overflow_settings settings)
{
	overflow_configure(&node->core, settings);
}

void node_follow_drain(struct node *node)
{
	bool draining = node->drain != DRAIN_OFF || node->core.failing || node->holds_nothing;

	node->drain_unsettled = draining && !route_is_observer(node->route) &&
	                        (node->drain_unsettled || !route_is_draining(node->route));
	route_set_draining(node->route, draining);
}

void node_drain(struct node *node, enum drain drain)
{
	mover_set_stopping(&node->core, drain == DRAIN_TO_STOP);
	node->drain = drain;
	node_follow_drain(node);
}

enum drain node_get_drain(const struct node *node)
{
	return node->drain;
}

size_t node_give_up(struct node *node)
{
	size_t count = absence_count(&node->core.absence, node->timers.now);

	absence_forget(&node->core.absence);
	bulletin_send(node, BULLETIN_GIVE_UP);
	return count;
}

void node_leave(struct node *node)
{
	store_stop(node->store);
	route_leave(node->route);
}

void node_destroy(struct node *node)
{
	struct core *core = &node->core;

	timer_stop(&node->failing.timer);
	timer_stop(&node->newcomer_timer);
	timer_stop(&node->observer_timer);
	timer_stop(&node->role_timer);
	timer_stop(&node->void_timer);
	/* Engines go first, because their replicas wait on tasks. */
	NOTIFY_ENGINES(core, stop, core);
	core_abandon_tasks(core);
	catalog_free(core);
	calls_free(core);
	jobs_free(core);
	watches_free(node);
	trust_free(core);
	route_destroy(node->route);
	core_free(core);
	store_close(node->store);
	free(node);
}

void node_watch_for_pauses(struct node *node, bool watch)
{
	node->watches_for_pauses = watch;
}

void node_set_time(struct node *node, usec_t now)
{
	usec_t gap = now - node->timers.now;

	timers_advance(&node->timers, now);
	if (!node->watches_for_pauses || gap < PAUSE || node->core.members == 1)
		return;
	log_info("did not run for %u seconds; catching up", (unsigned)(gap / SECOND));
	node->deaf_until = now + DISCARD_TIME;
	wire_note_pause(route_wire(node->route));
	jobs_hold(&node->core);
	mover_catch_up(&node->core);
	route_announce(node->route);
}

void node_input(struct node *node, unsigned link, struct mac from, struct bytes frame)
{
	if (node->timers.now >= node->deaf_until)
		route_input(node->route, link, from, frame);
}

void node_run(struct node *node)
{
	timers_run(&node->timers);
	failing_check(node);
}

usec_t node_next_run(struct node *node)
{
	return MIN(timers_next(&node->timers),
	           node->watches_for_pauses ? node->timers.now + TICK : NEVER);
}

struct timestamp node_wall_time(struct node *node)
{
	return wall_time(&node->core.wall, node->timers.now);
}

void node_drop_cache(struct node *node)
{
	store_drop_cache(node->store);
}

struct route *node_route(struct node *node)
{
	return node->route;
}

struct core *node_core(struct node *node)
{
	return &node->core;
}

struct table *node_table(struct node *node, const char *name)
{
	return catalog_find(&node->core, name);
}

struct job *node_submit(struct node *node, const struct request *request, node_done *done,
                        void *arg)
{
	return job_submit(&node->core, request, done, arg);
}

void node_forget(struct job *job)
{
	job->done = NULL;
}

static void add_copies_wanted(struct core *core, struct node_status *status)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (table_is_sharded(table) && !table_is_meta(table) &&
		    !table_store_is_empty(table->local) &&
		    table_option(table, OPTION_COPIES) > status->copies_wanted) {
			status->copies_wanted = table_option(table, OPTION_COPIES);
			status->table_of_most_copies = table->name;
		}
	}
}

static void add_engines_status(struct node *node, struct node_status *status)
{
	const struct table *aside = conflicts_find_aside(&node->core);
	struct engine_status engines = { 0 };

	NOTIFY_ENGINES(&node->core, get_status, &node->core, &engines);
	status->shards_held += engines.held;
	status->shards_moving += engines.moving;
	status->shards_owed += engines.owed;
	status->table_without_majority = engines.without_majority;
	status->table_set_aside = aside ? aside->name : NULL;
}

struct node_status node_get_status(struct node *node)
{
	struct usage disk = store_usage(node->store, false);
	struct usage memory = store_usage(node->store, true);
	struct mover_status mover = mover_get_status(&node->core);
	const struct table *conflict = conflicts_find(&node->core);
	struct node_status status = {
		.name = node->name,
		.id = store_node_id(node->store),
		.uptime = node->timers.now - node->started_at,
		.records = disk.records + memory.records,
		.tombstones = disk.tombstones + memory.tombstones,
		.damaged = disk.damaged + memory.damaged,
		.damage_found = store_damage_found(node->store),
		.disk_bytes = disk.bytes,
		.memory_bytes = memory.bytes,
		.quota = store_quota(node->store, false),
		.memory_quota = store_quota(node->store, true),
		.overflow = overflow_get_status(&node->core),
		.disk_full = store_trouble(node->store) == STORE_FULL,
		.disk_broken = store_trouble(node->store) == STORE_BROKEN,
		.cut_off_from = absence_of_majority(&node->core.absence, node->timers.now),
		.nodes_absent = absence_count(&node->core.absence, node->timers.now),
		.shards_in_doubt = mover.in_doubt,
		.tables = catalog_count_in_use(&node->core),
		.tables_max = TABLES_MAX,
		.table_in_conflict = conflict ? conflict->name : NULL,
		.shards_held = mover.held,
		.shards_moving = mover.moving,
		.meta_epoch = table_shard(catalog_meta(&node->core), 0)->view.epoch,
		.requests_open = jobs_open(&node->core),
		.watches = node->watch_count,
		.holding = !node->holds_nothing,
		.draining = route_is_draining(node->route) && !route_is_observer(node->route),
		.shards_owed = mover.owed + (node->drain_unsettled ? mover.held + 1 : 0),
	};

	add_copies_wanted(&node->core, &status);
	add_engines_status(node, &status);
	failing_get_status(node, &status);
	memcpy(status.traffic, calls_traffic(&node->core), sizeof(status.traffic));
	return status;
}
