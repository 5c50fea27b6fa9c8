#include "place/place.h"

#include "place/call.h"
#include "place/catalog.h"
#include "place/gossip/gossip.h"
#include "place/meta.h"
#include "place/mover.h"
#include "place/watchers.h"

/* A smaller jump of the version clock is drift, which the next beacon will pass on. */
#define CLOCK_NEWS SECOND

void place_init(struct place *place, const struct place_config *config)
{
	*place = (struct place){
		.name = config->name,
		.timers = config->timers,
		.rng = config->rng,
		.route = config->route,
		.store = config->store,
		.changed = config->changed,
		.reshaped = config->reshaped,
		.describe = config->describe,
		.discovered = config->discovered,
		.arg = config->arg,
		.gained_at = config->timers->now - (config->expect_peers ? 0 : SETTLE_TIME),
		.drained_at = config->timers->now - SETTLE_TIME,
	};
	TAILQ_INIT(&place->tasks);
	TAILQ_INIT(&place->pull_queue);
	TAILQ_INIT(&place->writes);
	calls_init(place);
	meta_init(place);
	gossip_init(place);
	catalog_load(place);
}

void place_free(struct place *place)
{
	struct task *task;
	struct table *table;

	/* Replicas go first, because they wait on tasks. */
	for (table = catalog_first(place); table; table = catalog_next(table))
		replicas_free(table);
	while ((task = TAILQ_FIRST(&place->tasks)))
		task->abandon(task->arg);
	gossip_free(place);
	timer_stop(&place->refresh_timer);
	catalog_free(place);
	calls_free(place);
}

void place_route_changed(struct place *place, unsigned changes)
{
	if (changes & ROUTE_GAINED)
		place->gained_at = place_now(place);
	if (changes & ROUTE_DRAINED)
		place->drained_at = place_now(place);
	if (changes & ROUTE_LOST)
		calls_check_reach(place);
	if (changes & (ROUTE_GAINED | ROUTE_LOST))
		watchers_check_reach(place);
	mover_route_changed(place, changes);
	meta_route_changed(place, changes);
}

void place_write_notice(struct place *place, struct buf *out)
{
	store_write_time(place->store, out);
	buf_put_blob(out, buf_bytes(&table_shard(place->meta, 0)->view.encoded));
}

void place_read_notice(struct place *place, uint64_t from, struct bytes notice)
{
	struct cursor in = cursor_of(notice);
	struct peer_time time = store_read_time(&in);
	struct bytes view = cursor_blob(&in, VIEW_SIZE_MAX);

	if (in.failed)
		return;
	place_take_time(place, from, time);
	table_learn_view(place->meta, 0, view);
}

void place_take_time(struct place *place, uint64_t peer, struct peer_time time)
{
	if (store_take_time(place->store, peer, time) > CLOCK_NEWS)
		route_announce(place->route);
}

void task_begin(struct place *place, struct task *task, void (*abandon)(void *arg), void *arg)
{
	*task = (struct task){ .abandon = abandon, .arg = arg };
	TAILQ_INSERT_HEAD(&place->tasks, task, entry);
}

void task_end(struct place *place, struct task *task)
{
	TAILQ_REMOVE(&place->tasks, task, entry);
}
