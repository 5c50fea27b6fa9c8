/*
 * A watch takes a lease with every holder of its table, and renews it. While holders change, one
 * change may be reported by several, or late, so the node remembers what it has lately passed on.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "client/table_probe.h"
#include "node/internal.h"

#define LEASE       (30 * MINUTE)
#define RENEW_AFTER (10 * MINUTE)
#define RETRY_AFTER (30 * SECOND)

/* After nodes come or go, every holder that had the lease may have gone or restarted. */
#define RENEW_AFTER_CHANGE SECOND

#define RECENT_CHANGE_SETS 1024
#define RECENT_CHANGE_WAYS 4

struct watch {
	LIST_ENTRY(watch) entry;
	struct node *node;
	struct node_watcher watcher;
	struct name name;
	struct probe_options options;
	const char *problem;
	struct timer timer;
	usec_t ready_at;
	bool renewing, renew_again, ready;
	bool cancelled; /* it is freed when nothing is using it */
};

/* The highest version passed on for each of some names. A set's most recent comes first. */
struct recent {
	struct recent_change {
		uint64_t name;
		struct version version;
	} sets[RECENT_CHANGE_SETS][RECENT_CHANGE_WAYS];
};

static void free_watch(struct watch *watch)
{
	timer_stop(&watch->timer);
	LIST_REMOVE(watch, entry);
	free(watch);
}

static void report_ready(struct watch *watch, enum outcome outcome, const char *reason)
{
	watch->ready = true;
	watch->ready_at = watch->node->timers.now;
	watch->watcher.ready(watch->watcher.arg,
	                     &(struct result){ .outcome = outcome, .reason = reason });
}

/* Under an engine that needs no leases, what comes to this node is all there is to report. */
static bool settle_here(struct watch *watch)
{
	struct table *table = catalog_find(&watch->node->core, watch->name.table);

	if (!table || !table->placement || !table->placement->engine->watched)
		return false;
	if (!watch->ready) {
		table->placement->engine->watched(table);
		report_ready(watch, OUTCOME_OK, NULL);
	}
	return true;
}

static void take_renewed(void *arg, enum outcome outcome, const char *reason,
                         UNUSED struct table *table, UNUSED const struct shard_report *reports,
                         UNUSED size_t count)
{
	struct watch *watch = arg;

	watch->renewing = false;
	timer_start(&watch->timer, watch->cancelled        ? 0
	                           : watch->renew_again    ? RENEW_AFTER_CHANGE
	                           : outcome == OUTCOME_OK ? RENEW_AFTER
	                                                   : RETRY_AFTER);
	if (!watch->cancelled && !settle_here(watch) && !watch->ready)
		report_ready(watch, outcome, reason);
}

static void attend(void *arg)
{
	struct watch *watch = arg;
	struct node *node = watch->node;

	if (watch->renewing) {
		watch->renew_again = true;
	} else if (watch->cancelled) {
		free_watch(watch);
		if (node->watch_count == 0)
			NOTIFY_ENGINES(&node->core, unwatched, &node->core);
	} else if (watch->problem) {
		if (!watch->ready)
			report_ready(watch, OUTCOME_INVALID, watch->problem);
	} else if (!settle_here(watch)) {
		watch->renewing = true;
		watch->renew_again = false;
		table_probe_start(&node->core, watch->name.table, &watch->options,
		                  node->timers.now + NODE_TIMEOUT, take_renewed, watch);
	}
}

struct watch *node_watch(struct node *node, struct bytes prefix, const struct node_watcher *watcher)
{
	struct watch *watch = mem_alloc(sizeof(*watch));

	watch->node = node;
	watch->watcher = *watcher;
	watch->problem = name_parse(&watch->name, prefix, NAME_PREFIX);
	watch->options.watch_lease = LEASE;
	watch->options.create = true;
	if (!watch->problem) {
		watch->name.key = bytes_copy(watch->options.prefix, watch->name.key);
		watch->options.prefix_size = watch->name.key.size;
	}
	LIST_INSERT_HEAD(&node->watches, watch, entry);
	node->watch_count++;
	timer_init(&watch->timer, &node->timers, attend, watch);
	timer_start(&watch->timer, jobs_held_for(&node->core));
	return watch;
}

void node_unwatch(struct watch *watch)
{
	watch->cancelled = true;
	watch->node->watch_count--;
	timer_start(&watch->timer, 0);
}

void watches_route_changed(struct node *node)
{
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry)
		timer_start_within(&watch->timer, RENEW_AFTER_CHANGE);
}

static void take_reshape(struct core *core, const char *table)
{
	struct node *node = core->node;
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry) {
		if (strcmp(watch->name.table, table) == 0)
			timer_start_within(&watch->timer, 0);
	}
}

void watches_free(struct node *node)
{
	struct watch *watch, *next;

	LIST_FOREACH_SAFE (watch, &node->watches, entry, next)
		free_watch(watch);
	free(node->recent);
}

static bool is_news(struct node *node, const char *table, const struct record *record)
{
	const struct record_id *id = &record->id;
	uint64_t name = hash_add(hash_add(hash_bytes(bytes_of_string(table)), id->slot),
	                         hash_add(id->event.clock, id->event.node));

	if (!node->recent)
		node->recent = mem_alloc(sizeof(*node->recent));

	struct recent_change *set = node->recent->sets[name % RECENT_CHANGE_SETS];
	size_t way = 0;

	while (way < RECENT_CHANGE_WAYS - 1 && set[way].name != name)
		way++;
	if (set[way].name == name && version_compare(set[way].version, record->version) >= 0)
		return false;
	memmove(set + 1, set, way * sizeof(*set));
	set[0] = (struct recent_change){ name, record->version };
	return true;
}

static bool covers(const struct watch *watch, const char *table, struct bytes key)
{
	return !watch->cancelled && !watch->problem && strcmp(watch->name.table, table) == 0 &&
	       bytes_start_with(key, watch->name.key);
}

static bool take_change(struct core *core, const char *table, const struct record *record)
{
	struct node *node = core->node;
	struct item item = item_of(record);
	enum change_kind kind = record->kind == RECORD_VALUE   ? CHANGE_PUT
	                        : record->kind == RECORD_EVENT ? CHANGE_ADD
	                                                       : CHANGE_DEL;
	bool wanted = false;
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry)
		wanted |= covers(watch, table, record->key);
	if (!wanted || !is_news(node, table, record))
		return wanted;
	store_show(node->store, record->version);
	LIST_FOREACH (watch, &node->watches, entry) {
		if (watch->ready && covers(watch, table, record->key))
			watch->watcher.changed(watch->watcher.arg, kind, &item);
	}
	return true;
}

static enum discovery take_discovery(struct core *core, const char *table,
                                     const struct record *record, usec_t told_at)
{
	struct node *node = core->node;
	struct item item = item_of(record);
	enum change_kind kind = record->kind == RECORD_VALUE ? CHANGE_PUT : CHANGE_DEL;
	enum discovery discovery = DISCOVERY_UNWATCHED;
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry) {
		if (!watch->ready || !covers(watch, table, record->key))
			continue;
		discovery = MAX(discovery, DISCOVERY_KNOWN);
		if (watch->ready_at > told_at) {
			discovery = DISCOVERY_TOLD;
			store_show(node->store, record->version);
			watch->watcher.changed(watch->watcher.arg, kind, &item);
		}
	}
	return discovery;
}

void watches_init(struct node *node)
{
	static const struct watch_hooks hooks = { take_change, take_discovery, take_reshape };

	watchers_init(&node->core, &hooks);
}
