/*
 * A watch takes a lease with every holder of its table, and renews it. While holders change, one
 * change may be reported by several, or late, so the node remembers what it has lately passed on.
 *
 * Whatever may have cost it a notification casts doubt on the lease: a node that came or went, new
 * shards, a holder's warning, a renewal that failed or came late. Once the lease is renewed, its
 * follower (watch/follower.h) catches up.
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

/* For all the followers that run in the node: some 30,000 names and recent readings. */
#define LEDGER_BYTES_MAX (3 * MIB)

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
	usec_t ready_at, leased_until;
	bool renewing, renew_again, ready, in_doubt;
	struct follower *follower; /* NULL if the watcher has its own */
	struct job *job;           /* the follower's */
	bool cancelled;            /* it is freed when nothing is using it */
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
	if (watch->follower)
		follower_destroy(watch->follower);
	timer_stop(&watch->timer);
	LIST_REMOVE(watch, entry);
	free(watch);
}

static void report_outcome(struct watch *watch, enum outcome outcome, const char *reason)
{
	if (!watch->cancelled)
		watch->watcher.ready(watch->watcher.arg,
		                     &(struct result){ .outcome = outcome, .reason = reason });
}

static void pass_on_ready(void *watch)
{
	report_outcome(watch, OUTCOME_OK, NULL);
}

static void pass_on_change(void *arg, enum change_kind kind, const struct record *record)
{
	struct watch *watch = arg;
	struct item item = item_of(record);

	if (!watch->cancelled)
		watch->watcher.changed(watch->watcher.arg, kind, &item);
}

static void pass_on_gap(void *arg, const char *reason)
{
	struct watch *watch = arg;

	if (!watch->cancelled && watch->watcher.gap)
		watch->watcher.gap(watch->watcher.arg, reason);
}

static void take_page(void *arg, const struct result *result)
{
	struct watch *watch = arg;

	watch->job = NULL;
	follower_take_page(watch->follower, result->item_count ? result->items->value : NO_BYTES);
}

static void ask(void *arg, struct bytes query)
{
	struct watch *watch = arg;
	struct buf prefix = { 0 };

	buf_printf(&prefix, "%s/", watch->name.table);
	buf_put(&prefix, watch->name.key);
	watch->job = node_submit(watch->node,
	                         &(struct request){ .kind = REQUEST_CHANGES,
	                                            .name = buf_bytes(&prefix),
	                                            .value = query },
	                         take_page, watch);
	buf_free(&prefix);
}

static void report_lease(struct watch *watch, enum lease_state state)
{
	if (watch->cancelled)
		return;
	if (watch->follower)
		follower_take_lease(watch->follower, state);
	else
		watch->watcher.lease(watch->watcher.arg, state);
}

static void report_record(struct watch *watch, const struct record *record)
{
	if (watch->follower)
		follower_take_notification(watch->follower, record);
	else
		watch->watcher.notified(watch->watcher.arg, record);
}

static void report_ready(struct watch *watch, enum outcome outcome, const char *reason)
{
	watch->ready = true;
	watch->ready_at = watch->node->timers.now;
	if (outcome != OUTCOME_OK)
		watch->problem = "it has failed";
	if (watch->follower && outcome == OUTCOME_OK)
		report_lease(watch, LEASE_RENEWED);
	else
		report_outcome(watch, outcome, reason);
}

/* Renews the lease within `delay`, or once more after the renewal that is under way. */
static void renew(struct watch *watch, usec_t delay, bool doubt)
{
	watch->renew_again |= watch->renewing;
	timer_start_within(&watch->timer, delay);
	if (!doubt || watch->in_doubt || watch->problem)
		return;
	watch->in_doubt = true;
	if (watch->ready)
		report_lease(watch, LEASE_IN_DOUBT);
}

static void end_renewal(struct watch *watch, enum outcome outcome, const char *reason)
{
	bool doubted = watch->in_doubt;

	watch->in_doubt = outcome != OUTCOME_OK;
	if (!watch->ready)
		report_ready(watch, outcome, reason);
	else if (doubted || watch->in_doubt)
		report_lease(watch, watch->in_doubt ? LEASE_FAILED : LEASE_RENEWED);
	if (watch->renew_again)
		renew(watch, RENEW_AFTER_CHANGE, doubted);
}

/* Under an engine that needs no leases, what comes to this node is all there is to report. */
static bool settle_here(struct watch *watch)
{
	struct table *table = catalog_find(&watch->node->core, watch->name.table);

	if (!table || !table->placement || !table->placement->engine->watched)
		return false;
	if (!watch->ready)
		table->placement->engine->watched(table);
	watch->renew_again = false;
	watch->leased_until = 0;
	end_renewal(watch, OUTCOME_OK, NULL);
	return true;
}

static void take_renewed(void *arg, enum outcome outcome, const char *reason, struct table *table,
                         UNUSED const struct shard_report *reports, UNUSED size_t count)
{
	struct watch *watch = arg;
	struct core *core = &watch->node->core;
	/* Holders of release 0.1.0 give no warnings, and report no rows. */
	bool unwarned = route_level(core->route) < LEVEL_0_2;
	bool polls = unwarned && table && table->placement && table->placement->write_once;

	watch->renewing = false;
	watch->in_doubt |=
		unwarned || (watch->leased_until && core_now(core) > watch->leased_until);
	watch->leased_until = core_now(core) + LEASE - NODE_TIMEOUT;
	timer_start(&watch->timer, watch->cancelled                  ? 0
	                           : outcome == OUTCOME_OK && !polls ? RENEW_AFTER
	                                                             : RETRY_AFTER);
	if (!watch->cancelled && !settle_here(watch))
		end_renewal(watch, outcome, reason);
}

static void attend(void *arg)
{
	struct watch *watch = arg;
	struct node *node = watch->node;

	if (watch->renewing) {
		watch->renew_again = true;
	} else if (watch->cancelled) {
		if (watch->job)
			node_forget(watch->job);
		free_watch(watch);
		if (node->watch_count == 0)
			NOTIFY_ENGINES(&node->core, unwatched, &node->core);
	} else if (watch->problem) {
		if (!watch->ready)
			report_ready(watch, OUTCOME_INVALID, watch->problem);
	} else if (!watch->ready && trust_refusal(&node->core, ROLE_READER)) {
		report_ready(watch, OUTCOME_NOT_PERMITTED, trust_refusal(&node->core, ROLE_READER));
	} else if (!settle_here(watch)) {
		watch->renewing = true;
		watch->renew_again = false;
		table_probe_start(&node->core, watch->name.table, &watch->options,
		                  node->timers.now + NODE_TIMEOUT, take_renewed, watch);
	}
}

struct watch *node_watch(struct node *node, struct bytes prefix, const struct node_watcher *watcher)
{
	static const struct follower_hooks hooks = { pass_on_ready, pass_on_change, pass_on_gap,
		                                     NULL, ask };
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
	if (!watcher->notified)
		watch->follower =
			follower_create(&(struct follower_options){ .prefix = watch->name.key,
		                                                    .exact = watcher->exact,
		                                                    .expiry = watcher->expiry },
		                        &node->timers, &node->ledger_budget, &hooks, watch);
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

void watches_route_changed(struct node *node, unsigned changes)
{
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry)
		renew(watch, RENEW_AFTER_CHANGE, changes & (ROUTE_GAINED | ROUTE_LOST));
}

static void doubt_table(struct node *node, const char *table, usec_t delay)
{
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry) {
		if (strcmp(watch->name.table, table) == 0)
			renew(watch, delay, true);
	}
}

static void take_reshape(struct core *core, const char *table)
{
	doubt_table(core->node, table, 0);
}

static void take_warning(struct core *core, const char *table)
{
	doubt_table(core->node, table, RENEW_AFTER_CHANGE);
}

static void take_brief(struct core *core, const char *table, usec_t life, usec_t age)
{
	struct watch *watch;

	LIST_FOREACH (watch, &core->node->watches, entry) {
		if (watch->cancelled || strcmp(watch->name.table, table) != 0)
			continue;
		if (watch->follower)
			follower_take_brief(watch->follower, life, age);
		else
			watch->watcher.brief(watch->watcher.arg, life, age);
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

	/* Rows with the same dimensions share a slot. */
	name = hash_add(name, id->check);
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
	bool wanted = false;
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry)
		wanted |= covers(watch, table, record->key);
	if (!wanted || !is_news(node, table, record))
		return wanted;
	store_show(node->store, record->version);
	LIST_FOREACH (watch, &node->watches, entry) {
		if (watch->ready && covers(watch, table, record->key))
			report_record(watch, record);
	}
	return true;
}

static enum discovery take_discovery(struct core *core, const char *table,
                                     const struct record *record, usec_t told_at)
{
	struct node *node = core->node;
	enum discovery discovery = DISCOVERY_UNWATCHED;
	struct watch *watch;

	LIST_FOREACH (watch, &node->watches, entry) {
		if (!watch->ready || !covers(watch, table, record->key))
			continue;
		discovery = MAX(discovery, DISCOVERY_KNOWN);
		if (watch->ready_at > told_at) {
			discovery = DISCOVERY_TOLD;
			store_show(node->store, record->version);
			report_record(watch, record);
		}
	}
	return discovery;
}

void watches_init(struct node *node)
{
	static const struct watch_hooks hooks = { take_change, take_warning, take_brief,
		                                  take_discovery, take_reshape };

	node->ledger_budget.limit = LEDGER_BYTES_MAX;
	watchers_init(&node->core, &hooks);
}
