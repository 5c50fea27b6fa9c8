#include "collector.h"

#include "base/log.h"
#include "base/memory.h"
#include "flash.h"
#include "resp/change.h"
#include "watch/state.h"

#define POLL (500 * MILLISECOND)

static usec_t outage_ends;

#define SHOWN(bytes, most)                                                                         \
	(int)MIN((bytes).size, most), (bytes).size ? (const char *)(bytes).data : ""

/* What a dying node still says has not left it. */
static bool hears(const struct collector *collector)
{
	return !flash_is_frozen(collector->node);
}

static void note_ready(void *arg)
{
	struct collector *collector = arg;

	if (collector->ready_at != NEVER)
		return;
	collector->ready_at = now();
	if (!collector->follower)
		return;
	follower_save(collector->follower, &collector->state);
	follower_keep_journal(collector->follower, &collector->state);
}

static void note_item(void *arg, enum change_kind kind, const struct item *item)
{
	struct collector *collector = arg;

	log_debug("the collector at n%zu is told: %s %.*s %.*s", collector->node, change_word(kind),
	          SHOWN(item->key, 32), SHOWN(item->value, 16));
	*APPEND(collector->told, collector->count) =
		(struct told){ kind, keep_bytes(item->key), keep_bytes(item->value), now() };
}

static void note_record(void *arg, enum change_kind kind, const struct record *record)
{
	note_item(arg, kind, &(struct item){ .key = record->key, .value = record->value });
}

static void note_gap(void *arg, const char *reason)
{
	struct collector *collector = arg;

	collector->gaps++;
	collector->last_gap = reason;
}

static void note_behind(void *arg, const char *reason)
{
	log_debug("the collector at n%zu: %s", ((struct collector *)arg)->node,
	          reason ? reason : "has caught up");
}

static bool has_its_node(const struct collector *collector)
{
	return collector->life == world_life(world, collector->node);
}

static void take_page(void *arg, const struct result *result)
{
	struct collector *collector = arg;

	collector->job = NULL;
	if (hears(collector))
		follower_take_page(collector->follower,
		                   result->item_count > 0 ? result->items->value : NO_BYTES);
}

static void send_query(struct collector *collector)
{
	struct request request = request_for(REQUEST_CHANGES, collector->prefix);

	if (collector->query.size == 0 || !has_its_node(collector) ||
	    world_is_paused(world, collector->node))
		return;
	request.value = buf_bytes(&collector->query);
	collector->job =
		node_submit(world_node(world, collector->node), &request, take_page, collector);
	collector->query.size = 0;
}

static void take_query(void *arg, struct bytes query)
{
	buf_put(&((struct collector *)arg)->query, query);
	send_query(arg);
}

static void take_lease(void *arg, enum lease_state state)
{
	const struct collector *collector = arg;

	log_debug("the collector at n%zu has its lease in state %d", collector->node, state);
	if (hears(collector))
		follower_take_lease(collector->follower, state);
}

static void take_notification(void *arg, const struct record *record)
{
	const struct collector *collector = arg;

	if (hears(collector))
		follower_take_notification(collector->follower, record);
}

static void take_brief(void *arg, usec_t life, usec_t age)
{
	follower_take_brief(((struct collector *)arg)->follower, life, age);
}

static void take_outcome(void *arg, const struct result *result)
{
	struct collector *collector = arg;

	if (result->outcome != OUTCOME_OK) {
		node_unwatch(collector->watch);
		collector->life = 0;
	} else if (collector->resumes) {
		take_lease(collector, LEASE_RENEWED);
	} else {
		note_ready(collector);
	}
}

/* Through its saved state, as after a restart of the program. */
static void renew_follower(struct collector *collector)
{
	static const struct follower_hooks hooks = { note_ready, note_record, note_gap, note_behind,
		                                     take_query };
	struct follower_options options = { .prefix = name_key(bytes_of_string(collector->prefix)),
		                            .expiry = collector->expiry };

	collector->follower = follower_create(&options, world_timers(world), &collector->budget,
	                                      &hooks, collector);
	if (collector->ready_at == NEVER)
		return;
	assert_true(follower_load(collector->follower, buf_bytes(&collector->state),
	                          now() - collector->saved_at));
	collector->state.size = 0;
	follower_save(collector->follower, &collector->state);
	follower_keep_journal(collector->follower, &collector->state);
}

static void detach(struct collector *collector)
{
	if (collector->life && has_its_node(collector)) {
		world_node(world, collector->node);
		node_unwatch(collector->watch);
		if (collector->job)
			node_forget(collector->job);
	}
	if (collector->follower && collector->ready_at != NEVER) {
		follower_save_outlook(collector->follower, &collector->state);
		collector->saved_at = now();
	}
	if (collector->follower)
		follower_destroy(collector->follower);
	if (!collector->resumes) {
		collector->ready_at = NEVER;
		collector->count = 0;
	}
	collector->follower = NULL;
	collector->job = NULL;
	collector->life = collector->query.size = 0;
}

static void attach(struct collector *collector)
{
	struct node_watcher watcher = { .arg = collector,
		                        .ready = take_outcome,
		                        .changed = note_item,
		                        .gap = note_gap,
		                        .expiry = collector->expiry,
		                        .notified = collector->resumes ? take_notification : NULL,
		                        .lease = take_lease,
		                        .brief = take_brief };

	if (collector->resumes)
		renew_follower(collector);
	collector->life = world_life(world, collector->node);
	collector->watch = node_watch(world_node(world, collector->node),
	                              bytes_of_string(collector->prefix), &watcher);
}

static void poll_node(void *arg)
{
	struct collector *collector = arg;

	timer_start(&collector->timer, MAX(POLL, outage_ends - now()));
	if (collector->life && has_its_node(collector)) {
		send_query(collector);
		return;
	}
	detach(collector);
	if (world_peek(world, collector->node) && !world_is_paused(world, collector->node))
		attach(collector);
}

struct collector *collector_start(struct collector wanted)
{
	struct collector *collector = keep(&wanted, sizeof(wanted));

	outage_ends = 0;
	collector->ready_at = NEVER;
	collector->budget.limit = wanted.memory > 0 ? wanted.memory : SIZE_MAX;
	timer_init(&collector->timer, world_timers(world), poll_node, collector);
	poll_node(collector);
	return collector;
}

void collectors_expect_outage(usec_t span)
{
	outage_ends = now() + span;
}

void collector_stop(struct collector *collector)
{
	timer_stop(&collector->timer);
	detach(collector);
}

void collector_resume(struct collector *collector)
{
	poll_node(collector);
}

void collector_end(struct collector *collector)
{
	collector_stop(collector);
	buf_free(&collector->state);
	buf_free(&collector->query);
	free(collector->told);
}
