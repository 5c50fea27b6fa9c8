/* The spine as a router: its life, its one timer, and what it tells route.c. */
#include "route/spine/spine.h"

#include "base/memory.h"
#include "route/vicinity.h"

#define POOR_LINK_DELAY (2 * SECOND)

typedef void handler(struct spine *spine, struct tie *from, struct cursor *in);

static handler *const handlers[] = {
	[SPINE_ADVERT] = elect_take_advert, [SPINE_ECHO] = echo_take,
	[SPINE_CHART] = roll_take_chart,    [SPINE_ROLL] = roll_take,
	[SPINE_ASK] = roster_take_ask,      [SPINE_ROSTER] = roster_take,
	[SPINE_MUSTER] = muster_take_call,  [SPINE_MUSTERED] = muster_take_answer,
	[SPINE_TWIN] = twin_take,
};

void spine_stir(struct spine *spine)
{
	timer_start_within(&spine->step, SPINE_BATCH);
}

void spine_wake_at(struct spine *spine, usec_t when)
{
	timer_start_within(&spine->step, MAX(when - spine_now(spine), SPINE_BATCH));
}

void spine_report(struct spine *spine, unsigned changes)
{
	spine->changes |= changes;
	timer_start_within(&spine->report, 0);
}

struct resident spine_self(const struct spine *spine)
{
	return (struct resident){ { spine->host->id, spine->stance.locator },
		                  spine->life,
		                  spine->host->draining };
}

struct cell spine_cell(const struct spine *spine)
{
	return chart_cell_of(&spine->chart, spine->scheme->axis, spine_self(spine).address);
}

usec_t spine_round_trip(const struct spine *spine)
{
	return (3 * SPINE_BATCH + wire_lag(spine->host->wire)) * MAX(spine->roll.build.height, 1);
}

usec_t spine_slack(const struct spine *spine)
{
	return MIN(spine->roll.build.poor, 2) * POOR_LINK_DELAY;
}

static void step(void *arg)
{
	struct spine *spine = arg;

	if (spine->scheme->review)
		spine->scheme->review(spine);
	elect_step(spine);
	elect_advertise(spine);
	echo_step(spine);
	roll_step(spine);
	twin_step(spine);
}

static void report(void *arg)
{
	struct spine *spine = arg;
	unsigned changes = spine->changes;

	spine->changes = 0;
	spine->reporting = changes != ROUTE_MOVED;
	spine->host->changed(spine->host, changes);
	spine->reporting = false;
}

static bool is_herald(void *router, unsigned link)
{
	struct spine *spine = router;
	const struct tie *parent = spine->election.parent;

	/* The topmost node on the link, if the root is elsewhere. */
	return !parent || parent->way->link != link;
}

static void write_state(void *router, struct buf *out)
{
	buf_put_u64(out, ((const struct spine *)router)->election.claim.root);
}

static bool is_foreign(void *router, struct bytes state)
{
	struct cursor in = cursor_of(state);

	return cursor_u64(&in) != ((const struct spine *)router)->election.claim.root;
}

static bool is_needed(void *router, const struct neighbour *neighbour)
{
	struct spine *spine = router;
	const struct tie *tie = tie_find(spine, neighbour->id);

	return !tie || tie->child || tie == spine->election.parent || !spine->echoer.complete ||
	       !claim_equal(&tie->claim, &spine->election.claim);
}

static void *create(struct router_host *host, const struct scheme *scheme)
{
	struct spine *spine = mem_alloc(sizeof(*spine));

	spine->host = host;
	spine->scheme = scheme;
	spine->life = (uint32_t)rng_u64(host->rng);
	spine->vicinity = vicinity_create(
		host, &(struct vicinity_hooks){ spine, is_herald, is_foreign, is_needed });
	TAILQ_INIT(&spine->rosters);
	timer_init(&spine->step, host->timers, step, spine);
	timer_init(&spine->report, host->timers, report, spine);
	spine->own = scheme->create(spine);
	roll_init(spine);
	elect_init(spine);
	twin_init(spine);
	spine_stir(spine);
	return spine;
}

static void destroy(void *router)
{
	struct spine *spine = router;

	redraw_abandon(spine);
	musters_free(spine);
	rosters_free(spine);
	ties_free(spine);
	echo_clear(&spine->echoer.own);
	headcount_free(&spine->roll.headcount);
	vicinity_destroy(spine->vicinity);
	spine->scheme->destroy(spine->own);
	timer_stop(&spine->twin.timer);
	timer_stop(&spine->step);
	timer_stop(&spine->report);
	free(spine);
}

static void up(void *router, struct neighbour *neighbour)
{
	tie_up(router, neighbour);
}

static void down(void *router, struct neighbour *neighbour)
{
	tie_down(router, neighbour);
	vicinity_down(((struct spine *)router)->vicinity, neighbour);
}

static void regraded(void *router, struct neighbour *neighbour)
{
	struct tie *tie = tie_find(router, neighbour->id);

	if (tie)
		tie_regrade(router, tie);
}

static bool is_latest(struct tie *from, uint8_t type, struct cursor *in)
{
	uint32_t *last = &from->serials[type - SPINE_ADVERT];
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
	struct tie *tie = tie_find(router, from->id);

	if (tie && type >= SPINE_ADVERT && type < COUNT_OF(handlers) &&
	    (type > SPINE_ROLL || is_latest(tie, type, &in)))
		handlers[type](router, tie, &in);
}

static void contact(void *router, struct neighbour *contact)
{
	vicinity_contact(((struct spine *)router)->vicinity, contact);
}

static void surveyed(void *router, unsigned link)
{
	vicinity_surveyed(((struct spine *)router)->vicinity, link);
	spine_stir(router);
}

static void drain(void *router)
{
	echo_stir(router);
}

static void moved(void *router)
{
	struct spine *spine = router;

	if (spine->scheme->moved)
		spine->scheme->moved(spine);
}

static point_t locator(const void *router)
{
	return ((const struct spine *)router)->stance.locator;
}

static void each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	struct spine *spine = router;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		struct position position;
		struct route_peer peer = {
			.id = tie->id,
			.locator = tie->stance.locator,
			.name = tie->way->name,
			.adjacent = vicinity_is_adjacent(spine->host, tie->way),
			.via = tie->way->name,
			.interface = wire_link_info(spine->host->wire, tie->way->link)->name,
			.silent = spine_now(spine) - tie->way->heard_at,
			.draining = tie->draining,
		};

		peer.source = vicinity_cost(spine->host, tie->way, &peer.distance);
		if (spine->scheme->position && spine->scheme->position(tie, &position))
			peer.position = &position;
		visit(arg, &peer);
	}
}

static void each_edge(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	struct spine *spine = router;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties)
		visit(arg, spine->host->id, tie->id);
}

static size_t size_of_echo(const struct echo *echo)
{
	return echo->headcount.count * sizeof(struct cell_sum) + echo->sieve.size +
	       echo->residents.size;
}

static size_t footprint(void *router)
{
	struct spine *spine = router;
	size_t size = sizeof(*spine) + size_of_echo(&spine->echoer.own) + rosters_size(spine) +
	              spine->roll.headcount.count * sizeof(struct cell_sum);
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties)
		size += sizeof(*tie) +
		        (tie->echo ? sizeof(*tie->echo) + size_of_echo(tie->echo) : 0);
	return size;
}

static void get_status(void *router, struct route_status *out)
{
	const struct spine *spine = router;

	out->members = spine->roll.headcount.members;
	out->id_clashes += spine->twin.clashes;
	out->by_perimeter = spine->by_perimeter;
	out->by_tree = spine->by_tree;
}

static void *create_geo(struct router_host *host)
{
	return create(host, &geo_scheme);
}

static void *create_cord(struct router_host *host)
{
	return create(host, &cord_scheme);
}

#define SPINE_OPS                                                                                  \
	.destroy = destroy, .up = up, .down = down, .regraded = regraded, .receive = receive,      \
	.write_state = write_state, .contact = contact, .is_herald = is_herald,                    \
	.surveyed = surveyed, .drain = drain, .moved = moved, .locator = locator,                  \
	.steer = search_steer, .arrive = search_arrive, .holders = owner_holders,                  \
	.walk = owner_walk, .reachable = reach_has, .distance = reach_distance,                    \
	.each_peer = each_peer, .each_edge = each_edge, .footprint = footprint,                    \
	.get_status = get_status

const struct router_ops geo_router = { .name = "geo", .create = create_geo, SPINE_OPS };
const struct router_ops cord_router = { .name = "cord", .create = create_cord, SPINE_OPS };
