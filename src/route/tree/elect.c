/*
 * The tree: shortest paths to an elected root. Under one claim a node's cost never rises and its
 * parent's is lower, so there can be no loop and no counting to infinity. A node that loses its
 * parent begins a new term instead, in which the whole tree is built again. The old root claims it
 * at once; if it is dead or cut off, the others do after a while.
 */
#include <inttypes.h>

#include "base/hash.h"
#include "base/log.h"
#include "route/tree/internal.h"
#include "route/tree/peering.h"

#define TERM_GAP (1800 * MILLISECOND) /* and a round trip: a little more than a term takes */

#define CLAIM_AFTER  (400 * MILLISECOND)
#define CLAIM_SPREAD (400 * MILLISECOND)

#define TAKEOVER_AFTER   (3 * SECOND)
#define TAKEOVER_GAP     (10 * MINUTE)
#define TAKEOVER_MEMBERS 8

#define COST_MAX (UINT32_MAX / 2)

/* A node that drains adds this to its cost, so that it is seldom a parent from the next term on. */
#define DRAINING_COST (2 * DISTANCE_HOP)

enum {
	ADVERT_TO_PARENT = 1,
	ADVERT_DRAINING = 2,
	ADVERT_OBSERVER = 4,
};

/* A rank is the size of the claimant's mesh, so that the larger keeps its cell map, and then: */
enum reason {
	CANDIDATE,
	INCUMBENT,
	TAKEOVER,
	CLAIM_REASONS,
};

void claim_write(struct buf *out, const struct claim *claim)
{
	buf_put_varint(out, claim->term);
	buf_put_varint(out, claim->rank);
	buf_put_u64(out, claim->root);
	buf_put_u32(out, claim->boot);
	buf_put_u32(out, claim->map);
}

struct claim claim_read(struct cursor *in)
{
	struct claim claim = { .term = cursor_varint(in) };

	claim.rank = cursor_bounded(in, UINT32_MAX);
	claim.root = cursor_u64(in);
	claim.boot = cursor_u32(in);
	claim.map = cursor_u32(in);
	if (claim.term > INT64_MAX)
		cursor_fail(in);
	return claim;
}

static void set_parent(struct tree *tree, struct adjacency *parent)
{
	tree->election.parent = parent;
	tree->reporter.told = 0;
}

static void join(struct tree *tree, struct claim claim)
{
	struct election *election = &tree->election;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree)
		adj->late = false;
	election->claim = claim;
	election->mapped = claim.map == tree->map_version;
	election->cost = COST_MAX;
	election->joined_at = tree_now(tree);
	tree->reporter.answered = tree->reporter.complete = false;
	tree->reporter.sent = tree->reporter.lost_subtree = false;
	tree->reporter.stale = true;
	tree->reporter.waiting_since = NEVER;
	tree->publisher.checked = true;
	rebalance_abandon(tree);
}

static void claim_root(struct tree *tree, enum reason reason)
{
	uint32_t rank = tree_size(tree) * CLAIM_REASONS + reason;

	join(tree, (struct claim){ tree->election.claim.term, rank, tree->host->id, tree->boot,
	                           tree->map_version });
	set_parent(tree, NULL);
	tree->election.cost = 0;
	if (reason != INCUMBENT)
		peering_search(tree->peering);
}

static void begin_term(struct tree *tree, uint64_t term)
{
	struct election *election = &tree->election;
	bool incumbent = tree_is_root(tree);

	join(tree, (struct claim){ .term = term });
	election->renew = NULL;
	election->term_at = tree_now(tree);
	election->claim_at = election->term_at + CLAIM_AFTER + tree_round_trip(tree) +
	                     tree_slack(tree) + rng_between(tree->host->rng, 0, CLAIM_SPREAD);
	if (incumbent)
		claim_root(tree, INCUMBENT);
}

void elect_init(struct tree *tree)
{
	tree->election.term_at = tree_now(tree) - 2 * TERM_GAP;
	claim_root(tree, INCUMBENT);
}

void elect_renew(struct tree *tree, const char *why)
{
	tree->election.renew = why;
	tree_schedule(tree);
}

static bool may_be_parent(const struct tree *tree, const struct adjacency *adj)
{
	return adjacency_is_usable(adj) && claim_equal(&adj->claim, &tree->election.claim) &&
	       adj->cost < tree->election.cost;
}

static usec_t next_term_at(const struct tree *tree)
{
	return tree->election.term_at + TERM_GAP + tree_round_trip(tree);
}

static void follow_term(struct tree *tree)
{
	struct election *election = &tree->election;
	uint64_t term = election->claim.term;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_is_usable(adj))
			term = MAX(term, adj->claim.term);
	}
	if (term > election->claim.term) {
		begin_term(tree, term);
	} else if (election->renew &&
	           (set_is_empty(&tree->adjacencies) || tree_now(tree) >= next_term_at(tree))) {
		log_debug("beginning term %" PRIu64 ": %s", term + 1, election->renew);
		begin_term(tree, term + 1);
	}
}

static bool outranks(const struct claim *a, const struct claim *b)
{
	if (a->rank != b->rank)
		return a->rank > b->rank;
	return a->root != b->root ? a->root > b->root : a->boot > b->boot;
}

/*
 * A node that has just started is a root, and so claims a new term before any candidate does. If
 * the mesh followed it, the cell map would be lost and most records would move.
 */
static bool is_from_newcomer(const struct tree *tree, const struct claim *offer)
{
	return tree->election.claim.root == 0 &&
	       tree_size(tree) > 2 * (offer->rank / CLAIM_REASONS);
}

static void follow_root(struct tree *tree)
{
	struct election *election = &tree->election;
	struct claim best = election->claim;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		const struct claim *offer = &adj->claim;

		if (adjacency_is_usable(adj) && offer->term == best.term && offer->root != 0 &&
		    offer->root != tree->host->id && adj->cost < COST_MAX &&
		    outranks(offer, &best) && !is_from_newcomer(tree, offer))
			best = *offer;
	}
	if (!claim_equal(&best, &election->claim)) {
		join(tree, best);
		set_parent(tree, NULL);
	} else if (best.root == 0 &&
	           (set_is_empty(&tree->adjacencies) || tree_now(tree) >= election->claim_at)) {
		claim_root(tree, CANDIDATE);
	}
}

/* The parent of the last term wins a draw. */
static uint64_t score_of(const struct tree *tree, const struct adjacency *adj)
{
	return 2 * ((uint64_t)adj->cost + adjacency_cost(tree, adj)) +
	       (adj->id != tree->election.former);
}

/* Much the better, and for a reason that this term could not know of. */
static bool is_worth_a_term(const struct tree *tree, const struct adjacency *adj)
{
	const struct adjacency *parent = tree->election.parent;

	return score_of(tree, adj) + 4 * DISTANCE_HOP <= score_of(tree, parent) + 1 &&
	       adjacency_is_good(tree, adj) &&
	       (adj->met_at > tree->election.term_at || parent->poor_at > tree->election.joined_at);
}

/*
 * A node that has sent its report stays with its parent for the term. Otherwise the root might hear
 * that it has left before it hears where it has gone.
 */
static void choose_parent(struct tree *tree)
{
	struct election *election = &tree->election;
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (may_be_parent(tree, adj) &&
		    (!best || score_of(tree, adj) < score_of(tree, best)))
			best = adj;
	}
	if (!tree->reporter.sent) {
		if (best != election->parent)
			set_parent(tree, best);
	} else if (!election->parent || !may_be_parent(tree, election->parent)) {
		set_parent(tree, best);
		election->renew = "the parent is lost";
	} else if (best && is_worth_a_term(tree, best)) {
		election->renew = "there is a better parent";
	}
	adj = election->parent;
	if (adj)
		election->cost =
			MIN(election->cost, adj->cost + adjacency_cost(tree, adj) +
		                                    (tree->host->draining ? DRAINING_COST : 0));
	else
		election->renew = "the parent is lost";
}

/*
 * Paths through the tree are shortest when the root is central. Moving it to the node that has most
 * of the mesh beneath it, but not beneath any one child, shortens them, so this comes to an end.
 */
static bool is_better_root(struct tree *tree)
{
	uint32_t all = tree_size(tree), own = tree->reporter.own.counts.members;
	struct adjacency *adj;

	if (tree->host->draining || all < TAKEOVER_MEMBERS || own >= all || 2 * own <= all ||
	    (3 * own < 2 * all && tree->election.cost < 3 * DISTANCE_HOP))
		return false;
	ADJACENCY_FOREACH (adj, tree) {
		if (report_counts(tree, adj) && 2 * adj->report->counts.members > all)
			return false;
	}
	return true;
}

static void consider_takeover(struct tree *tree)
{
	struct election *election = &tree->election;
	usec_t calm_at = MAX(election->term_at, tree->summary.taken_at) + TAKEOVER_AFTER;
	usec_t due = MAX(calm_at + tree_round_trip(tree), election->takeover_from);

	if (!tree->reporter.complete || !is_better_root(tree))
		return;
	if (tree_now(tree) < due) {
		tree_wake_at(tree, due);
		return;
	}
	election->takeover_from = tree_now(tree) + TAKEOVER_GAP;
	begin_term(tree, election->claim.term + 1);
	claim_root(tree, TAKEOVER);
}

void elect_step(struct tree *tree)
{
	struct election *election = &tree->election;

	/* A root that stood for a much smaller mesh could lose this one to a newcomer. */
	if (tree_is_root(tree) && tree_size(tree) >= 2 * (election->claim.rank / CLAIM_REASONS))
		election->renew = "the mesh has grown";
	follow_term(tree);
	follow_root(tree);
	if (election->claim.root == 0) {
		tree_wake_at(tree, election->claim_at);
	} else if (!tree_is_root(tree)) {
		choose_parent(tree);
		consider_takeover(tree);
	}
	if (election->renew)
		tree_wake_at(tree, next_term_at(tree));
}

void elect_advertise(struct tree *tree)
{
	const struct election *election = &tree->election;
	const struct claim *claim = &election->claim;
	uint64_t hash = hash_add(hash_add(claim->term, claim->root + claim->boot),
	                         (uint64_t)claim->rank << 32 | election->cost);
	struct adjacency *adj;

	hash = hash_add(hash_add(hash, tree->node.location.locator), tree->node.location.extent);
	ADJACENCY_FOREACH (adj, tree) {
		uint8_t flags = (uint8_t)((adj == election->parent ? ADVERT_TO_PARENT : 0) |
		                          (tree->host->draining ? ADVERT_DRAINING : 0) |
		                          (tree->host->observer ? ADVERT_OBSERVER : 0));
		struct buf advert = { 0 };

		if (adj->told == hash + flags)
			continue;
		claim_write(&advert, claim);
		buf_put_varint(&advert, claim->root ? election->cost : 0);
		buf_put_u8(&advert, flags);
		buf_put_u64(&advert, tree->node.location.locator);
		buf_put_varint(&advert, tree->node.location.extent);
		if (adjacency_send(tree, adj, TREE_ADVERT, &advert))
			adj->told = hash + flags;
	}
}

void elect_take_advert(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct claim claim = claim_read(in);
	uint32_t cost = cursor_bounded(in, COST_MAX);
	uint8_t flags = cursor_u8(in);
	bool child = flags & ADVERT_TO_PARENT;
	struct location location = { .locator = cursor_u64(in) };

	location.extent = cursor_varint(in);
	if (in->failed)
		return;
	if (child || from->child)
		report_schedule(tree);
	from->claim = claim;
	from->cost = cost;
	from->child = child;
	from->draining = flags & ADVERT_DRAINING;
	from->observer = flags & ADVERT_OBSERVER;
	from->location = location;
	/* A report that overtook this advert is for a later one. */
	if (!child && (int32_t)(from->serials[TREE_REPORT - TREE_ADVERT] - from->serials[0]) < 0)
		report_drop(from);
	tree_schedule(tree);
}
