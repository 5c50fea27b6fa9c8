/* The tree as a router: its start and end, its one timer, and what it tells route.c. */
#include "base/memory.h"
#include "route/tree/internal.h"
#include "route/tree/peering.h"

#define POOR_LINK_DELAY (2 * SECOND)

typedef void handler(struct tree *tree, struct adjacency *from, struct cursor *in);

static handler *const handlers[] = {
	[TREE_ADVERT] = elect_take_advert,     [TREE_REPORT] = report_take,
	[TREE_MAP] = summary_take_map,         [TREE_SUMMARY] = summary_take,
	[TREE_ASK] = members_take_ask,         [TREE_MEMBERS] = members_take,
	[TREE_COLLECT] = collect_take_request, [TREE_COLLECTED] = collect_take_answer,
	[TREE_DUPLICATE] = duplicate_take,
};

void tree_schedule(struct tree *tree)
{
	timer_start_within(&tree->step, TREE_BATCH);
}

void tree_wake_at(struct tree *tree, usec_t when)
{
	timer_start_within(&tree->step, MAX(when - tree_now(tree), TREE_BATCH));
}

void tree_notify(struct tree *tree, unsigned changes)
{
	tree->changes |= changes;
	timer_start_within(&tree->notify, 0);
}

struct tree_node *tree_node(struct tree *tree)
{
	return &tree->node;
}

const struct cell_map *tree_map(const struct tree *tree)
{
	return &tree->map;
}

const struct shape *tree_shape(const struct tree *tree)
{
	return &tree->summary.shape;
}

uint32_t tree_size(const struct tree *tree)
{
	return tree->summary.counts.members;
}

struct member tree_self(const struct tree *tree)
{
	return (struct member){ { tree->host->id, tree->node.location.locator },
		                tree->boot,
		                tree->host->draining };
}

struct cell tree_cell(const struct tree *tree)
{
	return map_cell_of(&tree->map, tree->scheme->axis, tree_self(tree).address);
}

usec_t tree_round_trip(const struct tree *tree)
{
	return (3 * TREE_BATCH + wire_lag(tree->host->wire)) * MAX(tree->summary.shape.height, 1);
}

usec_t tree_slack(const struct tree *tree)
{
	return MIN(tree->summary.shape.poor, 2) * POOR_LINK_DELAY;
}

static void step(void *arg)
{
	struct tree *tree = arg;

	if (tree->scheme->review)
		tree->scheme->review(tree);
	elect_step(tree);
	elect_advertise(tree);
	report_step(tree);
	summary_step(tree);
	duplicate_step(tree);
}

static void notify(void *arg)
{
	struct tree *tree = arg;
	unsigned changes = tree->changes;

	tree->changes = 0;
	tree->notifying = changes != ROUTE_MOVED;
	tree->host->changed(tree->host, changes);
	tree->notifying = false;
}

static bool sends_beacons(void *router, unsigned link)
{
	struct tree *tree = router;
	const struct adjacency *parent = tree->election.parent;

	/* The topmost node on the link, if the root is elsewhere. */
	return !parent || parent->best->link != link;
}

static void write_state(void *router, struct buf *out)
{
	buf_put_u64(out, ((const struct tree *)router)->election.claim.root);
}

static bool is_foreign(void *router, struct bytes state)
{
	struct cursor in = cursor_of(state);

	return cursor_u64(&in) != ((const struct tree *)router)->election.claim.root;
}

static bool is_needed(void *router, const struct neighbour *neighbour)
{
	struct tree *tree = router;
	const struct adjacency *adj = adjacency_find(tree, neighbour->id);

	return !adj || adj->child || adj == tree->election.parent || !tree->reporter.complete ||
	       !claim_equal(&adj->claim, &tree->election.claim);
}

static void *create(struct router_host *host, const void *scheme)
{
	struct tree *tree = mem_alloc(sizeof(*tree));

	tree->node.host = tree->host = host;
	tree->scheme = scheme;
	tree->boot = (uint32_t)rng_u64(host->rng);
	tree->peering = peering_create(
		host, &(struct peering_hooks){ tree, sends_beacons, is_foreign, is_needed });
	TAILQ_INIT(&tree->cache);
	timer_init(&tree->step, host->timers, step, tree);
	timer_init(&tree->notify, host->timers, notify, tree);
	/* Where locators are granted, every node starts with a generation of its own. */
	if (tree->scheme->take_grant)
		tree->map.generation = rng_u64(host->rng);
	tree->node.own = tree->scheme->create(tree);
	summary_init(tree);
	elect_init(tree);
	duplicate_init(tree);
	tree_schedule(tree);
	return tree;
}

static void destroy(void *router)
{
	struct tree *tree = router;

	rebalance_abandon(tree);
	collect_cancel(tree, NULL);
	members_free(tree);
	adjacencies_free(tree);
	report_clear(&tree->reporter.own);
	summary_clear(&tree->summary);
	peering_destroy(tree->peering);
	tree->scheme->destroy(tree->node.own);
	timer_stop(&tree->duplicate.timer);
	timer_stop(&tree->step);
	timer_stop(&tree->notify);
	free(tree);
}

static void down(void *router, struct neighbour *neighbour)
{
	adjacency_down(router, neighbour);
	peering_down(((struct tree *)router)->peering, neighbour);
}

static void regraded(void *router, struct neighbour *neighbour)
{
	struct adjacency *adj = adjacency_find(router, neighbour->id);

	if (adj)
		adjacency_regrade(router, adj);
}

static bool is_latest(struct adjacency *from, uint8_t type, struct cursor *in)
{
	uint32_t *last = &from->serials[type - TREE_ADVERT];
	uint32_t serial = cursor_bounded(in, UINT32_MAX);

	if (in->failed || (*last != 0 && (int32_t)(serial - *last) <= 0))
		return false;
	*last = serial;
	return true;
}

static void receive(void *router, struct neighbour *from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	uint8_t type = cursor_u8(&in);

	/* These are sent once, and only to neighbours. */
	if (from->routed && !from->data && (type == TREE_ADVERT || type == TREE_REPORT))
		wire_note_kept(from);

	struct adjacency *adj = adjacency_find(router, from->id);

	if (adj && type >= TREE_ADVERT && type < COUNT_OF(handlers) &&
	    (type > TREE_SUMMARY || is_latest(adj, type, &in)))
		handlers[type](router, adj, &in);
}

static void contact(void *router, struct neighbour *contact)
{
	peering_contact(((struct tree *)router)->peering, contact);
}

static void table_changed(void *router, unsigned link)
{
	peering_table_changed(((struct tree *)router)->peering, link);
	tree_schedule(router);
}

static void moved(void *router)
{
	struct tree *tree = router;

	if (tree->scheme->moved)
		tree->scheme->moved(tree);
}

static point_t locator(const void *router)
{
	return ((const struct tree *)router)->node.location.locator;
}

static unsigned level(const void *router)
{
	return ((const struct tree *)router)->summary.level;
}

static unsigned level_of(const void *router, UNUSED uint64_t id)
{
	return level(router);
}

static void each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	struct tree *tree = router;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		struct position position;
		struct route_peer peer = {
			.id = adj->id,
			.locator = adj->location.locator,
			.name = adj->best->name,
			.adjacent = peering_is_adjacent(tree->host, adj->best),
			.via = adj->best->name,
			.interface = wire_link_info(tree->host->wire, adj->best->link)->name,
			.silent = tree_now(tree) - adj->best->heard_at,
			.draining = adj->draining,
			.observer = adj->observer,
		};

		peer.source = peering_cost(tree->host, adj->best, &peer.distance);
		if (tree->scheme->position && tree->scheme->position(adj, &position))
			peer.position = &position;
		visit(arg, &peer);
	}
}

static void each_edge(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	struct tree *tree = router;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree)
		visit(arg, tree->host->id, adj->id);
}

static size_t size_of_report(const struct report *report)
{
	return report->counts.count * sizeof(struct cell_sum) + report->bloom.size +
	       report->members.size;
}

static size_t footprint(void *router)
{
	struct tree *tree = router;
	size_t size = sizeof(*tree) + size_of_report(&tree->reporter.own) + members_size(tree) +
	              tree->summary.counts.count * sizeof(struct cell_sum);
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree)
		size += sizeof(*adj) +
		        (adj->report ? sizeof(*adj->report) + size_of_report(adj->report) : 0);
	return size;
}

static void get_status(void *router, struct route_status *out)
{
	const struct tree *tree = router;

	out->members = summary_nodes(&tree->summary);
	out->observers = out->members - tree_owner_count(tree);
	out->draining = MIN(tree->summary.counts.draining, tree_owner_count(tree));
	out->inexact = tree->summary.inexact;
	out->twice = tree->summary.twice;
	out->newcomers = tree->newcomers;
	out->id_clashes += tree->duplicate.clashes;
	out->by_perimeter = tree->by_perimeter;
	out->by_tree = tree->by_tree;
}

const struct router_ops tree_router = {
	.create = create,
	.destroy = destroy,
	.wire = { down, regraded, sends_beacons, write_state, NULL },
	.up = adjacency_up,
	.receive = receive,
	.contact = contact,
	.table_changed = table_changed,
	.drain = report_schedule,
	.moved = moved,
	.mark_newcomer = report_mark_newcomer,
	.locator = locator,
	.next_hop = search_next_hop,
	.arrive = search_arrive,
	.level = level,
	.level_of = level_of,
	.holders = tree_holders,
	.availability = tree_availability,
	.walk = tree_walk,
	.reachable = reach_has,
	.distance = reach_distance,
	.each_peer = each_peer,
	.each_lost = reach_each_lost,
	.each_edge = each_edge,
	.footprint = footprint,
	.get_status = get_status,
};
