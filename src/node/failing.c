/*
 * A node whose disk is full or fails steps aside: it drains, and tells the others why. It tries the
 * disk now and then, and returns once that takes a write and has room for what it held.
 */
#include "base/backoff.h"
#include "node/internal.h"
#include "replica/mover.h"

#define TRY_INTERVAL (5 * SECOND)

/* Each return moves records, so a disk that soon fails again is left alone for ever longer. */
#define RELAPSE_TIME (10 * MINUTE)
#define REST_MAX     (30 * MINUTE)

#define ROOM_MIN (64 * KIB)
#define ROOM_MAX (2 * MIB) /* the store vouches for little more at a time */

#define REMINDER_INTERVAL (20 * MINUTE)
#define NEWS_LIFE         (2 * REMINDER_INTERVAL + MINUTE)

static void remind(struct node *node)
{
	node->failing.remind_at = node->timers.now + REMINDER_INTERVAL;
	bulletin_send(node, BULLETIN_FAILING);
}

static void try_disk(void *arg)
{
	struct node *node = arg;
	struct failing *failing = &node->failing;

	if (node->timers.now >= failing->remind_at)
		remind(node);
	if (node->timers.now < failing->rest_until || !store_try_disk(node->store, failing->room)) {
		timer_start(&failing->timer, TRY_INTERVAL);
		return;
	}
	log_info("the disk works again; taking shards back");
	node->core.failing = false;
	failing->relapse_until = node->timers.now + RELAPSE_TIME;
	mover_catch_up(&node->core);
	node_follow_drain(node);
	bulletin_send(node, BULLETIN_RECOVERED);
}

void failing_check(struct node *node)
{
	struct failing *failing = &node->failing;
	usec_t now = node->timers.now;

	if (!core_check_disk(&node->core) || timer_running(&failing->timer))
		return;
	log_warning("the disk takes no writes; handing shards over until it does");
	failing->rest = backoff_next(now < failing->relapse_until ? failing->rest : 0, TRY_INTERVAL,
	                             REST_MAX);
	failing->rest_until = now + failing->rest;
	failing->room = MIN(store_usage(node->store, false).bytes + ROOM_MIN, ROOM_MAX);
	timer_start(&failing->timer, TRY_INTERVAL);
	node_follow_drain(node);
	remind(node);
}

void failing_take_news(struct node *node, const struct failing_node *other, bool fails)
{
	struct failing_node *others = node->failing.others, *slot = others;

	for (size_t i = 0; i < FAILING_NODES_MAX && slot->id != other->id; i++) {
		if (others[i].id == other->id || others[i].until < slot->until)
			slot = &others[i];
	}
	if (!fails && slot->id != other->id)
		return;
	*slot = *other;
	slot->until = fails ? node->timers.now + NEWS_LIFE : 0;
}

/* One that has restarted or gone says nothing of that, but it no longer drains. */
void failing_get_status(struct node *node, struct node_status *out)
{
	for (size_t i = 0; i < FAILING_NODES_MAX; i++) {
		const struct failing_node *other = &node->failing.others[i];

		if (other->until <= node->timers.now)
			continue;
		if (route_get_status(node->route).draining > 0 &&
		    route_reachable(node->route, (struct address){ .id = other->id }))
			out->failing[out->failing_count++] = other->name;
	}
}

void failing_init(struct node *node)
{
	timer_init(&node->failing.timer, &node->timers, try_disk, node);
}
