#include "rpc/multicast.h"

#include "rpc/call.h"

#define NO_PARENT TREE_NODES_MAX

static size_t nearest_uncovered(const struct tree_plan *tree)
{
	size_t nearest = NO_PARENT;

	for (size_t i = 0; i < tree->count; i++) {
		if (tree->size[i] == 0 &&
		    (nearest == NO_PARENT || tree->edge[i] < tree->edge[nearest]))
			nearest = i;
	}
	return nearest;
}

void tree_plan(struct place *place, struct tree_plan *tree)
{
	size_t parent[TREE_NODES_MAX], next;

	for (size_t i = 0; i < tree->count; i++) {
		parent[i] = NO_PARENT;
		tree->branch[i] = i;
		tree->edge[i] = place_distance(place, tree->nodes[i]);
		tree->size[i] = place_is_self(place, tree->nodes[i]);
	}
	while ((next = nearest_uncovered(tree)) != NO_PARENT) {
		for (size_t above = next; above != NO_PARENT; above = parent[above])
			tree->size[above]++;
		for (size_t i = 0; i < tree->count; i++) {
			if (tree->size[i] > 0 || tree->edge[i] <= DISTANCE_HOP)
				continue;

			uint32_t onward =
				route_distance(place->route, tree->nodes[next], tree->nodes[i]);

			/* A tie stays with the earlier parent, which keeps the tree shallow. */
			if (onward < tree->edge[i]) {
				parent[i] = next;
				tree->edge[i] = onward;
				tree->branch[i] = tree->branch[next];
			}
		}
	}
}

void tree_plan_onward(struct place *place, struct bytes onward, struct tree_plan *tree)
{
	tree->count = 0;
	for (struct cursor in = cursor_of(onward);
	     cursor_more(&in) && tree->count < TREE_NODES_MAX;)
		tree->nodes[tree->count++] = address_read(&in);
	tree_plan(place, tree);
}

void tree_plan_seated(struct place *place, seats_t wanted, struct tree_plan *tree)
{
	size_t kept = 0;

	seats_assign(tree->nodes, tree->count, tree->seats);
	for (size_t i = 0; i < tree->count; i++) {
		tree->nodes[kept] = tree->nodes[i];
		tree->seats[kept] = tree->seats[i];
		kept += (tree->seats[i] & wanted) != 0;
	}
	tree->count = kept;
	tree_plan(place, tree);
}

static bool is_behind(const struct tree_plan *tree, size_t node, size_t child)
{
	return node != child && tree->branch[node] == child;
}

seats_t tree_seats_behind(const struct tree_plan *tree, size_t child)
{
	seats_t seats = 0;

	for (size_t i = 0; i < tree->count; i++)
		seats |= is_behind(tree, i, child) ? tree->seats[i] : 0;
	return seats;
}

void tree_write_onward(struct buf *out, const struct tree_plan *tree, size_t child)
{
	size_t start = out->size;

	for (size_t i = 0; i < tree->count; i++) {
		if (is_behind(tree, i, child))
			address_write(out, tree->nodes[i]);
	}
	buf_wrap_blob(out, start);
}

/* A parent waits longer than its children do, so that their replies reach it in time. */
usec_t tree_patience(struct place *place, struct address child, size_t behind, size_t size)
{
	usec_t patience = call_timeout(place, child, size) * (usec_t)(1 + MIN(behind, 3));

	return MIN(patience, TREE_PATIENCE_MAX);
}
