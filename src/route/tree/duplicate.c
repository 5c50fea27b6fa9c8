/*
 * Routers that were cloned from one image share an id, and with no list of members nobody would
 * notice. So a node that has joined a tree probes for its own id once, into every subtree that may
 * have it. A node that gets the probe from another boot than its own has a duplicate.
 */
#include "base/log.h"
#include "route/tree/internal.h"

/* By then no probe from this node's own last boot is still on its way. */
#define PROBE_AFTER  (20 * SECOND)
#define PROBE_SPREAD (10 * SECOND)

struct probe {
	uint64_t id;
	uint32_t boot;
	uint32_t hops_left;
	bool climbing; /* once it has turned down it never climbs again, or it could circle */
};

static void send_probe(struct neighbour *to, const struct probe *probe, bool climbing)
{
	struct buf message = { 0 };

	buf_put_u8(&message, TREE_DUPLICATE);
	buf_put_u64(&message, probe->id);
	buf_put_u32(&message, probe->boot);
	buf_put_varint(&message, probe->hops_left);
	buf_put_u8(&message, climbing);
	wire_send(to, buf_bytes(&message), NO_BYTES);
	buf_free(&message);
}

static void pass_on(struct tree *tree, const struct probe *probe, const struct adjacency *from)
{
	struct adjacency *adj = tree->election.parent;

	if (probe->climbing && adj && adj != from && adj->id != probe->id)
		send_probe(adj->best, probe, true);
	for (adj = search_child(tree, probe->id, NULL); adj;
	     adj = search_child(tree, probe->id, adj)) {
		if (adj != from && adj->id != probe->id)
			send_probe(adj->best, probe, false);
	}
	/* Duplicates that are both neighbours look like one node with two links. */
	for (struct neighbour *each = wire_first(tree->host->wire); each; each = wire_next(each)) {
		if (each->id == probe->id)
			send_probe(each, probe, false);
	}
}

static void note_clash(struct tree *tree)
{
	if (tree_now(tree) < tree->duplicate.deaf_until)
		return;
	tree->duplicate.deaf_until = tree_now(tree) + PROBE_AFTER;
	tree->duplicate.clashes++;
	log_warning("another node has this node's id");
}

static void probe_own_id(void *arg)
{
	struct tree *tree = arg;
	struct probe probe = { tree->host->id, tree->boot, 2 * HEIGHT_MAX, true };
	struct adjacency *adj;

	pass_on(tree, &probe, NULL);
	if (!tree_is_root(tree))
		return;
	/* A duplicate may be what keeps it out of its neighbours' tree. */
	ADJACENCY_FOREACH (adj, tree) {
		send_probe(adj->best, &probe, !adj->child);
		if (adj->claim.root == tree->host->id && adj->claim.boot != tree->boot &&
		    adjacency_is_good(tree, adj))
			note_clash(tree);
	}
}

void duplicate_init(struct tree *tree)
{
	tree->duplicate.deaf_until = tree_now(tree) + PROBE_AFTER / 2;
	timer_init(&tree->duplicate.timer, tree->host->timers, probe_own_id, tree);
}

void duplicate_step(struct tree *tree)
{
	struct duplicate_check *duplicate = &tree->duplicate;
	uint64_t root = tree->election.claim.root;

	if (root == 0 || root == duplicate->root || set_is_empty(&tree->adjacencies))
		return;
	duplicate->root = root;
	timer_start_within(&duplicate->timer,
	                   PROBE_AFTER + rng_between(tree->host->rng, 0, PROBE_SPREAD));
}

void duplicate_take(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct probe probe = { .id = cursor_u64(in) };

	probe.boot = cursor_u32(in);
	probe.hops_left = cursor_bounded(in, 2 * HEIGHT_MAX);
	probe.climbing = cursor_u8(in) & 1;
	if (in->failed)
		return;
	if (probe.id != tree->host->id) {
		if (probe.hops_left-- > 0)
			pass_on(tree, &probe, from);
	} else if (probe.boot != tree->boot) {
		note_clash(tree);
	}
}
