/* The neighbours, one record for each node however many links lead to it. */
#include "base/memory.h"
#include "route/tree/internal.h"
#include "route/tree/peering.h"

#define UNRELIABLE_FOR  HOUR
#define UNRELIABLE_COST (3 * DISTANCE_HOP)
#define SEND_RETRY      (200 * MILLISECOND)

SET_ITEM(struct adjacency);

static int by_id(const void *key, const void *item)
{
	return COMPARE(*(const uint64_t *)key, ((const struct adjacency *)item)->id);
}

struct adjacency *adjacency_find(struct tree *tree, uint64_t id)
{
	return set_find(&tree->adjacencies, &id, by_id);
}

struct adjacency *adjacency_next(struct tree *tree, struct adjacency *after)
{
	return after ? set_next(&after->entry) : set_first(&tree->adjacencies);
}

uint32_t adjacency_subtree(const struct adjacency *adj)
{
	return adj->child && adj->report ? adj->report->counts.members + adj->report->observers : 0;
}

/* Messages may have been lost with a link, or the neighbour may have restarted. */
static void start_afresh(struct tree *tree, struct adjacency *adj)
{
	memset(adj->serials, 0, sizeof(adj->serials));
	adj->told = 0;
	if (adj == tree->election.parent)
		tree->reporter.told = 0;
	report_schedule(tree);
}

static void remove_adjacency(struct tree *tree, struct adjacency *adj)
{
	set_remove(&tree->adjacencies, &adj->entry);
	report_drop(adj);
	free(adj);
}

void adjacency_regrade(struct tree *tree, struct adjacency *adj)
{
	struct neighbour *best = wire_find(tree->host->wire, adj->id);

	if (best)
		adj->best = best;
	if (adj->best->tries > 1)
		adj->poor_at = tree_now(tree);
	if (adj->child)
		report_schedule(tree);
	tree_schedule(tree);
}

void adjacency_up(void *router, struct neighbour *neighbour)
{
	struct tree *tree = router;
	struct adjacency *adj = adjacency_find(tree, neighbour->id);

	if (!adj) {
		adj = mem_alloc(sizeof(*adj));
		adj->id = neighbour->id;
		adj->met_at = tree_now(tree);
		set_add(&tree->adjacencies, &adj->entry, &adj->id, by_id);
	}
	/* An adjacency may go before the last of its links is reported down. */
	neighbour->data = tree;
	adj->best = neighbour;
	adj->poor_at = tree_now(tree) - UNRELIABLE_FOR;
	adjacency_regrade(tree, adj);
	start_afresh(tree, adj);
	reach_note_heard(tree, adj->id, 1);
}

void adjacency_down(struct tree *tree, struct neighbour *neighbour)
{
	struct election *election = &tree->election;
	struct adjacency *adj = adjacency_find(tree, neighbour->id);

	neighbour->data = NULL;
	if (!adj)
		return;
	adj->best = wire_find(tree->host->wire, adj->id);
	start_afresh(tree, adj);
	if (adj->best)
		return;
	if (!adj->draining)
		reach_note_lost(tree, neighbour);
	if (adj == election->parent)
		election->parent = NULL;
	if (adj->child && claim_equal(&adj->claim, &election->claim) &&
	    (!adj->report || adjacency_subtree(adj) > 1)) {
		tree->reporter.lost_subtree = true;
		elect_renew(tree, "a subtree is lost");
	}
	remove_adjacency(tree, adj);
	if (tree_is_alone(tree))
		tree_notify(tree, ROUTE_MOVED);
}

void adjacencies_free(struct tree *tree)
{
	struct adjacency *adj, *next;

	SET_FOREACH_SAFE (adj, &tree->adjacencies, next)
		remove_adjacency(tree, adj);
}

static bool is_unreliable(const struct tree *tree, const struct adjacency *adj)
{
	return adj->best->tries > 1 || tree_now(tree) < adj->poor_at + UNRELIABLE_FOR;
}

uint32_t adjacency_cost(const struct tree *tree, const struct adjacency *adj)
{
	uint32_t cost;

	peering_cost(tree->host, adj->best, &cost);
	return MAX(cost, is_unreliable(tree, adj) ? UNRELIABLE_COST : 1);
}

bool adjacency_is_usable(const struct adjacency *adj)
{
	return adj->best->proofs_owed == 0;
}

bool adjacency_is_good(const struct tree *tree, const struct adjacency *adj)
{
	return adjacency_is_usable(adj) && !is_unreliable(tree, adj);
}

bool adjacency_send(struct tree *tree, struct adjacency *adj, enum tree_message type,
                    struct buf *body)
{
	struct buf head = { 0 };

	buf_put_u8(&head, (uint8_t)type);
	if (type <= TREE_SUMMARY) {
		tree->serial += tree->serial == UINT32_MAX ? 2 : 1;
		buf_put_varint(&head, tree->serial);
	}

	bool sent = wire_send(adj->best, buf_bytes(&head), buf_bytes(body));

	if (!sent)
		tree_wake_at(tree, tree_now(tree) + SEND_RETRY);
	buf_free(&head);
	buf_free(body);
	return sent;
}
