/* The neighbours, one record for each node however many links lead to it. */
#include "base/memory.h"
#include "route/spine/spine.h"
#include "route/vicinity.h"

#define SHAKY_FOR  HOUR
#define SHAKY_COST (3 * DISTANCE_HOP)
#define SEND_RETRY (200 * MILLISECOND)

static int compare_ties(const struct tie *a, const struct tie *b)
{
	return COMPARE(a->id, b->id);
}

RB_GENERATE(tie_tree, tie, entry, compare_ties)

struct tie *tie_find(struct spine *spine, uint64_t id)
{
	struct tie key;

	key.id = id;
	return RB_FIND(tie_tree, &spine->ties, &key);
}

/* Messages may have been lost with a link, or the neighbour may have restarted. */
static void start_afresh(struct spine *spine, struct tie *tie)
{
	memset(tie->serials, 0, sizeof(tie->serials));
	tie->told = 0;
	if (tie == spine->election.parent)
		spine->echoer.told = 0;
	echo_stir(spine);
}

static void remove_tie(struct spine *spine, struct tie *tie)
{
	RB_REMOVE(tie_tree, &spine->ties, tie);
	echo_drop(tie);
	free(tie);
}

void tie_regrade(struct spine *spine, struct tie *tie)
{
	struct neighbour *best = wire_find(spine->host->wire, tie->id);

	if (best)
		tie->way = best;
	if (tie->way->tries > 1)
		tie->poor_at = spine_now(spine);
	if (tie->child)
		echo_stir(spine);
	spine_stir(spine);
}

void tie_up(struct spine *spine, struct neighbour *neighbour)
{
	struct tie *tie = tie_find(spine, neighbour->id);

	if (!tie) {
		tie = mem_alloc(sizeof(*tie));
		tie->id = neighbour->id;
		tie->met_at = spine_now(spine);
		RB_INSERT(tie_tree, &spine->ties, tie);
	}
	neighbour->data = spine; /* a tie may go before the last of its links is reported down */
	tie->way = neighbour;
	tie->poor_at = spine_now(spine) - SHAKY_FOR;
	tie_regrade(spine, tie);
	start_afresh(spine, tie);
	reach_note_heard(spine, tie->id, 1);
}

void tie_down(struct spine *spine, struct neighbour *neighbour)
{
	struct election *election = &spine->election;
	struct tie *tie = tie_find(spine, neighbour->id);

	neighbour->data = NULL;
	if (!tie)
		return;
	tie->way = wire_find(spine->host->wire, tie->id);
	start_afresh(spine, tie);
	if (tie->way)
		return;
	if (tie == election->parent)
		election->parent = NULL;
	if (tie->child && claim_equal(&tie->claim, &election->claim) &&
	    (!tie->echo || tie->echo->headcount.members > 1)) {
		spine->echoer.torn = true;
		elect_renew(spine, "a subtree is lost");
	}
	remove_tie(spine, tie);
	if (spine->roll.headcount.members == 1)
		spine_report(spine, ROUTE_MOVED);
}

void ties_free(struct spine *spine)
{
	struct tie *tie, *next;

	RB_FOREACH_SAFE (tie, tie_tree, &spine->ties, next)
		remove_tie(spine, tie);
}

static bool is_shaky(const struct spine *spine, const struct tie *tie)
{
	return tie->way->tries > 1 || spine_now(spine) < tie->poor_at + SHAKY_FOR;
}

uint32_t tie_cost(const struct spine *spine, const struct tie *tie)
{
	uint32_t cost;

	vicinity_cost(spine->host, tie->way, &cost);
	return MAX(cost, is_shaky(spine, tie) ? SHAKY_COST : 1);
}

bool tie_is_usable(const struct tie *tie)
{
	return tie->way->proofs_owed == 0;
}

bool tie_is_good(const struct spine *spine, const struct tie *tie)
{
	return tie_is_usable(tie) && !is_shaky(spine, tie);
}

bool tie_send(struct spine *spine, struct tie *tie, enum spine_message type, struct buf *body)
{
	struct buf head = { 0 };

	buf_put_u8(&head, (uint8_t)type);
	if (type <= SPINE_ROLL) {
		spine->serial += spine->serial == UINT32_MAX ? 2 : 1;
		buf_put_varint(&head, spine->serial);
	}

	bool sent = wire_send(tie->way, buf_bytes(&head), buf_bytes(body));

	if (!sent)
		spine_wake_at(spine, spine_now(spine) + SEND_RETRY);
	buf_free(&head);
	buf_free(body);
	return sent;
}
