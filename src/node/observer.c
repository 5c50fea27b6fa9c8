/*
 * A node that is to hold nothing drains first, as long as it has records: others must wait for what
 * it may bring. Then it becomes an observer, which routing leaves out of every choice of holders.
 */
#include "node/internal.h"
#include "replica/mover.h"

#define CHECK_INTERVAL SECOND

static bool has_records(struct core *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (table_is_sharded(table) && !table_store_is_empty(table->local))
			return true;
	}
	return false;
}

/* In a small mesh a draining node is still chosen, so it may never be empty. */
static bool has_handed_over(struct node *node)
{
	struct core *core = &node->core;
	struct route_status route = route_get_status(node->route);
	struct mover_status mover = mover_get_status(core);

	return !node->drain_unsettled && route.members - route.observers > route.draining &&
	       table_settling(catalog_meta(core)) == 0 && mover.moving + mover.owed == 0;
}

static void check(void *arg)
{
	struct node *node = arg;

	if (has_records(&node->core) && !has_handed_over(node)) {
		timer_start(&node->observer_timer, CHECK_INTERVAL);
		return;
	}
	route_set_observer(node->route, true);
	node_follow_drain(node);
}

static void follow_role(void *arg)
{
	struct node *node = arg;
	bool holding = node->wants_to_hold && !trust_is_reader(&node->core);

	if (holding != node->holds_nothing)
		return;
	node->holds_nothing = !holding;
	timer_stop(&node->observer_timer);
	route_set_observer(node->route, false);
	node_follow_drain(node);
	if (holding)
		return;
	/* Writes may be on their way to a node that others have chosen. */
	if (route_get_status(node->route).members > 1)
		timer_start(&node->observer_timer, SETTLE_TIME);
	else
		check(node);
}

void node_set_holding(struct node *node, bool holding)
{
	node->wants_to_hold = holding;
	follow_role(node);
}

void observer_init(struct node *node)
{
	timer_init(&node->role_timer, &node->timers, follow_role, node);
	timer_init(&node->observer_timer, &node->timers, check, node);
}
