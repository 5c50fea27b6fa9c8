/*
 * The tree: shortest paths to an elected root. Under one claim a node's cost never rises and its
 * parent's is lower, so there can be no loop and no counting to infinity. A node that loses its
 * parent begins a new term instead, in which the whole tree is built again. The old root claims it
 * at once; if it is dead or cut off, the others do after a while.
 */
#include <inttypes.h>

#include "base/hash.h"
#include "base/log.h"
#include "route/spine/spine.h"
#include "route/vicinity.h"

#define TERM_GAP (1800 * MILLISECOND) /* and a round trip: a little more than a term takes */

#define CLAIM_AFTER  (400 * MILLISECOND)
#define CLAIM_SPREAD (400 * MILLISECOND)

#define USURP_AFTER   (3 * SECOND)
#define USURP_GAP     (10 * MINUTE)
#define USURP_MEMBERS 8

#define COST_MAX (UINT32_MAX / 2)

/* A node that drains adds this to its cost, so that it is seldom a parent from the next term on. */
#define DRAINING_COST (2 * DISTANCE_HOP)

enum {
	ADVERT_TO_PARENT = 1,
	ADVERT_DRAINING = 2,
};

/* A rank is the size of the claimant's mesh, so that the larger one keeps its chart, and then: */
enum standing {
	CANDIDATE,
	INCUMBENT,
	USURPER,
	STANDINGS,
};

void claim_write(struct buf *out, const struct claim *claim)
{
	buf_put_varint(out, claim->term);
	buf_put_varint(out, claim->rank);
	buf_put_u64(out, claim->root);
	buf_put_u32(out, claim->life);
	buf_put_u32(out, claim->chart);
}

struct claim claim_read(struct cursor *in)
{
	struct claim claim = { .term = cursor_varint(in) };

	claim.rank = cursor_bounded(in, UINT32_MAX);
	claim.root = cursor_u64(in);
	claim.life = cursor_u32(in);
	claim.chart = cursor_u32(in);
	if (claim.term > INT64_MAX)
		cursor_fail(in);
	return claim;
}

static void set_parent(struct spine *spine, struct tie *parent)
{
	spine->election.parent = parent;
	spine->echoer.told = 0;
}

static void join(struct spine *spine, struct claim claim)
{
	struct election *election = &spine->election;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties)
		tie->excused = false;
	election->claim = claim;
	election->charted = claim.chart == spine->chart_version;
	election->cost = COST_MAX;
	election->joined_at = spine_now(spine);
	spine->echoer.begun = spine->echoer.complete = false;
	spine->echoer.sent = spine->echoer.torn = false;
	spine->echoer.stale = true;
	spine->echoer.waiting_since = NEVER;
	spine->registry.checked = true;
	redraw_abandon(spine);
}

static void stand(struct spine *spine, enum standing standing)
{
	uint32_t rank = spine->roll.headcount.members * STANDINGS + standing;

	join(spine, (struct claim){ spine->election.claim.term, rank, spine->host->id, spine->life,
	                            spine->chart_version });
	set_parent(spine, NULL);
	spine->election.cost = 0;
	if (standing != INCUMBENT)
		vicinity_search(spine->vicinity);
}

static void begin_term(struct spine *spine, uint64_t term)
{
	struct election *election = &spine->election;
	bool incumbent = spine_is_root(spine);

	join(spine, (struct claim){ .term = term });
	election->renew = NULL;
	election->term_at = spine_now(spine);
	election->claim_at = election->term_at + CLAIM_AFTER + spine_round_trip(spine) +
	                     spine_slack(spine) + rng_between(spine->host->rng, 0, CLAIM_SPREAD);
	if (incumbent)
		stand(spine, INCUMBENT);
}

void elect_init(struct spine *spine)
{
	spine->election.term_at = spine_now(spine) - 2 * TERM_GAP;
	stand(spine, INCUMBENT);
}

void elect_renew(struct spine *spine, const char *why)
{
	spine->election.renew = why;
	spine_stir(spine);
}

static bool may_be_parent(const struct spine *spine, const struct tie *tie)
{
	return tie_is_usable(tie) && claim_equal(&tie->claim, &spine->election.claim) &&
	       tie->cost < spine->election.cost;
}

static usec_t next_term_at(const struct spine *spine)
{
	return spine->election.term_at + TERM_GAP + spine_round_trip(spine);
}

static void follow_term(struct spine *spine)
{
	struct election *election = &spine->election;
	uint64_t term = election->claim.term;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie_is_usable(tie))
			term = MAX(term, tie->claim.term);
	}
	if (term > election->claim.term) {
		begin_term(spine, term);
	} else if (election->renew &&
	           (RB_EMPTY(&spine->ties) || spine_now(spine) >= next_term_at(spine))) {
		log_debug("beginning term %" PRIu64 ": %s", term + 1, election->renew);
		begin_term(spine, term + 1);
	}
}

static bool outranks(const struct claim *a, const struct claim *b)
{
	if (a->rank != b->rank)
		return a->rank > b->rank;
	return a->root != b->root ? a->root > b->root : a->life > b->life;
}

/*
 * A node that has just started is a root, and so claims a new term before any candidate does. If
 * the mesh followed it, the chart would be lost and most records would move.
 */
static bool is_upstart(const struct spine *spine, const struct claim *offer)
{
	return spine->election.claim.root == 0 &&
	       spine->roll.headcount.members > 2 * (offer->rank / STANDINGS);
}

static void follow_root(struct spine *spine)
{
	struct election *election = &spine->election;
	struct claim best = election->claim;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		const struct claim *offer = &tie->claim;

		if (tie_is_usable(tie) && offer->term == best.term && offer->root != 0 &&
		    offer->root != spine->host->id && tie->cost < COST_MAX &&
		    outranks(offer, &best) && !is_upstart(spine, offer))
			best = *offer;
	}
	if (!claim_equal(&best, &election->claim)) {
		join(spine, best);
		set_parent(spine, NULL);
	} else if (best.root == 0 &&
	           (RB_EMPTY(&spine->ties) || spine_now(spine) >= election->claim_at)) {
		stand(spine, CANDIDATE);
	}
}

/* The parent of the last term wins a draw. */
static uint64_t price_of(const struct spine *spine, const struct tie *tie)
{
	return 2 * ((uint64_t)tie->cost + tie_cost(spine, tie)) +
	       (tie->id != spine->election.former);
}

/* Much the better, and for a reason that this term could not know of. */
static bool is_worth_a_term(const struct spine *spine, const struct tie *tie)
{
	const struct tie *parent = spine->election.parent;

	return price_of(spine, tie) + 4 * DISTANCE_HOP <= price_of(spine, parent) + 1 &&
	       tie_is_good(spine, tie) &&
	       (tie->met_at > spine->election.term_at ||
	        parent->poor_at > spine->election.joined_at);
}

/*
 * A node that has sent its echo stays with its parent for the term. Otherwise the root might hear
 * that it has left before it hears where it has gone.
 */
static void choose_parent(struct spine *spine)
{
	struct election *election = &spine->election;
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (may_be_parent(spine, tie) &&
		    (!best || price_of(spine, tie) < price_of(spine, best)))
			best = tie;
	}
	if (!spine->echoer.sent) {
		if (best != election->parent)
			set_parent(spine, best);
	} else if (!election->parent || !may_be_parent(spine, election->parent)) {
		set_parent(spine, best);
		election->renew = "the parent is lost";
	} else if (best && is_worth_a_term(spine, best)) {
		election->renew = "there is a better parent";
	}
	tie = election->parent;
	if (tie)
		election->cost =
			MIN(election->cost, tie->cost + tie_cost(spine, tie) +
		                                    (spine->host->draining ? DRAINING_COST : 0));
	else
		election->renew = "the parent is lost";
}

/*
 * Ways through the tree are shortest when the root is central. Moving it to the node that has most
 * of the mesh beneath it, but not beneath any one child, shortens them, so this comes to an end.
 */
static bool is_better_root(struct spine *spine)
{
	uint32_t all = spine->roll.headcount.members, own = spine->echoer.own.headcount.members;
	struct tie *tie;

	if (spine->host->draining || all < USURP_MEMBERS || own >= all || 2 * own <= all ||
	    (3 * own < 2 * all && spine->election.cost < 3 * DISTANCE_HOP))
		return false;
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (echo_counts(spine, tie) && 2 * tie->echo->headcount.members > all)
			return false;
	}
	return true;
}

static void consider_usurping(struct spine *spine)
{
	struct election *election = &spine->election;
	usec_t calm_at = MAX(election->term_at, spine->roll.taken_at) + USURP_AFTER;
	usec_t due = MAX(calm_at + spine_round_trip(spine), election->usurp_from);

	if (!spine->echoer.complete || !is_better_root(spine))
		return;
	if (spine_now(spine) < due) {
		spine_wake_at(spine, due);
		return;
	}
	election->usurp_from = spine_now(spine) + USURP_GAP;
	begin_term(spine, election->claim.term + 1);
	stand(spine, USURPER);
}

void elect_step(struct spine *spine)
{
	struct election *election = &spine->election;

	/* A root that stood for a much smaller mesh could lose this one to a newcomer. */
	if (spine_is_root(spine) &&
	    spine->roll.headcount.members >= 2 * (election->claim.rank / STANDINGS))
		election->renew = "the mesh has grown";
	follow_term(spine);
	follow_root(spine);
	if (election->claim.root == 0) {
		spine_wake_at(spine, election->claim_at);
	} else if (!spine_is_root(spine)) {
		choose_parent(spine);
		consider_usurping(spine);
	}
	if (election->renew)
		spine_wake_at(spine, next_term_at(spine));
}

void elect_advertise(struct spine *spine)
{
	const struct election *election = &spine->election;
	const struct claim *claim = &election->claim;
	uint64_t hash = hash_add(hash_add(claim->term, claim->root + claim->life),
	                         (uint64_t)claim->rank << 32 | election->cost);
	struct tie *tie;

	hash = hash_add(hash_add(hash, spine->stance.locator), spine->stance.extent);
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		uint8_t flags = (uint8_t)((tie == election->parent ? ADVERT_TO_PARENT : 0) |
		                          (spine->host->draining ? ADVERT_DRAINING : 0));
		struct buf advert = { 0 };

		if (tie->told == hash + flags)
			continue;
		claim_write(&advert, claim);
		buf_put_varint(&advert, claim->root ? election->cost : 0);
		buf_put_u8(&advert, flags);
		buf_put_u64(&advert, spine->stance.locator);
		buf_put_varint(&advert, spine->stance.extent);
		if (tie_send(spine, tie, SPINE_ADVERT, &advert))
			tie->told = hash + flags;
	}
}

void elect_take_advert(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct claim claim = claim_read(in);
	uint32_t cost = cursor_bounded(in, COST_MAX);
	uint8_t flags = cursor_u8(in);
	bool child = flags & ADVERT_TO_PARENT;
	struct stance stance = { .locator = cursor_u64(in) };

	stance.extent = cursor_varint(in);
	if (in->failed)
		return;
	if (child || from->child)
		echo_stir(spine);
	from->claim = claim;
	from->cost = cost;
	from->child = child;
	from->draining = flags & ADVERT_DRAINING;
	from->stance = stance;
	/* An echo that overtook this advert is for a later one. */
	if (!child && (int32_t)(from->serials[SPINE_ECHO - SPINE_ADVERT] - from->serials[0]) < 0)
		echo_drop(from);
	spine_stir(spine);
}
