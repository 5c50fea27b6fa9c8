/*
 * Forwarding. The scheme forwards by the locator for as long as it can. After that the tree is
 * searched by id, as in GDSTR: down into a subtree whose filter has the node, back out if that was
 * false, and otherwise up. That reaches every node, so a search that ends at the root has shown
 * that the node is gone, and the sender is told.
 */
#include "route/tree/bloom.h"
#include "route/tree/internal.h"

#define HOPS_SPARE 128
#define LAPS_MAX   6 /* with a pause after each, for a report that is on its way */

#define TRAIL_BOUNCED 0x80

static void write_trail(const struct trail *trail, struct envelope *envelope)
{
	bool searching = trail->mode >= TRAIL_CLIMB;
	struct buf out = { 0 };

	buf_put_u8(&out, (uint8_t)(trail->mode | (trail->bounced ? TRAIL_BOUNCED : 0)));
	buf_put_varint(&out, trail->hops);
	buf_put_varint(&out, searching ? trail->below : trail->perimeter_hops);
	buf_put_varint(&out, searching ? trail->laps : trail->face);
	if (!searching)
		buf_put_varint(&out, trail->mark);
	memcpy(envelope->trail, out.data, out.size);
	envelope->trail_size = (uint8_t)out.size;
	buf_free(&out);
}

/* One that is missing or broken starts over. */
static struct trail read_trail(const struct envelope *envelope)
{
	struct cursor in = cursor_of(bytes_of(envelope->trail, envelope->trail_size));
	uint8_t first = cursor_u8(&in);
	struct trail trail = { .mode = (enum trail_mode)(first & ~TRAIL_BOUNCED),
		               .bounced = first & TRAIL_BOUNCED };

	trail.hops = cursor_bounded(&in, UINT16_MAX);
	if (trail.mode >= TRAIL_CLIMB) {
		trail.below = cursor_bounded(&in, UINT16_MAX);
		trail.laps = cursor_bounded(&in, UINT16_MAX);
	} else {
		trail.perimeter_hops = cursor_bounded(&in, UINT16_MAX);
		trail.face = cursor_bounded(&in, UINT32_MAX);
		trail.mark = cursor_varint(&in);
	}
	return in.failed || trail.mode >= TRAIL_MODES ? (struct trail){ 0 } : trail;
}

struct adjacency *search_child(struct tree *tree, uint64_t id, const struct adjacency *after)
{
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if ((!after || adj->id > after->id) && adj->child && adj->report &&
		    bloom_may_have(buf_bytes(&adj->report->bloom), id))
			break;
	}
	return adj;
}

/* NULL at the top. */
static struct adjacency *search(struct tree *tree, uint64_t id, struct trail *trail,
                                const struct adjacency *came_from)
{
	struct adjacency *next =
		search_child(tree, id, trail->mode == TRAIL_RETURN ? came_from : NULL);

	if (next && next == came_from && trail->mode == TRAIL_CLIMB)
		next = search_child(tree, id, came_from);
	if (next) {
		trail->mode = TRAIL_DESCEND;
		trail->below++;
		return next;
	}
	trail->mode = trail->below > 0 ? TRAIL_RETURN : TRAIL_CLIMB;
	trail->below -= trail->below > 0;
	return tree->election.parent;
}

static struct adjacency *choose(struct tree *tree, struct address to, struct trail *trail,
                                const struct adjacency *came_from)
{
	struct adjacency *direct = adjacency_find(tree, to.id), *next;

	if (direct && adjacency_is_good(tree, direct))
		return direct;
	if (trail->mode < TRAIL_CLIMB) {
		next = to.locator ? tree->scheme->next_hop(tree, to, trail, came_from) : NULL;
		if (next)
			return next;
		trail->mode = TRAIL_CLIMB;
		came_from = NULL;
	} else if (!came_from) {
		/* It was held or given back, so the tree is no longer the one that it began in. */
		trail->mode = TRAIL_CLIMB;
		trail->below = 0;
	}
	next = search(tree, to.id, trail, came_from);
	return next ? next : direct;
}

/* Turns it into a notification to its sender, or has it dropped. */
static void bounce(struct tree *tree, struct envelope *envelope, struct trail *trail)
{
	bool own = envelope->from.id == tree->host->id;

	if (trail->bounced || own) {
		if (!trail->bounced)
			reach_note_gone(tree, envelope->to.id);
		envelope->hops_left = 0;
		return;
	}
	*envelope = (struct envelope){ envelope->to, envelope->from, .hops_left = HOPS_UNSET };
	*trail = (struct trail){ .mode = TRAIL_CLIMB, .bounced = true };
}

struct neighbour *search_next_hop(void *router, struct envelope *envelope, uint64_t came_from)
{
	struct tree *tree = router;
	struct trail trail = read_trail(envelope);
	struct adjacency *next =
		choose(tree, envelope->to, &trail, adjacency_find(tree, came_from));

	if (envelope->hops_left == HOPS_UNSET)
		envelope->hops_left = HOPS_SPARE + 16 * tree->summary.shape.height;
	if (next) {
		trail.hops++;
		if (next->id == envelope->to.id)
			envelope->to.locator = 0;
	} else if (summary_is_settled(tree) && ++trail.laps >= LAPS_MAX) {
		bounce(tree, envelope, &trail);
	}
	write_trail(&trail, envelope);
	return next ? next->best : NULL;
}

bool search_arrive(void *router, const struct envelope *envelope)
{
	struct tree *tree = router;
	struct trail trail = read_trail(envelope);

	if (trail.bounced) {
		reach_note_gone(tree, envelope->from.id);
		return false;
	}
	reach_note_heard(tree, envelope->from.id, trail.hops);
	tree->by_tree += trail.mode >= TRAIL_CLIMB;
	tree->by_perimeter += trail.perimeter_hops > 0;
	return true;
}
