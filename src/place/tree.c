#include "place/tree.h"

#include "place/call.h"

#define NO_PARENT REPLICAS_MAX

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
	size_t parent[REPLICAS_MAX], next;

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
	for (struct cursor in = cursor_of(onward); cursor_more(&in) && tree->count < REPLICAS_MAX;)
		tree->nodes[tree->count++] = address_read(&in);
	tree_plan(place, tree);
}

size_t tree_write_onward(struct buf *out, const struct tree_plan *tree, size_t child)
{
	size_t start = out->size, written = 0;

	for (size_t i = 0; i < tree->count; i++) {
		if (i != child && tree->branch[i] == child) {
			address_write(out, tree->nodes[i]);
			written++;
		}
	}
	buf_wrap_blob(out, start);
	return written;
}

/* A parent waits longer than its children do, so that their replies reach it in time. */
usec_t tree_patience(struct place *place, struct address child, size_t behind, size_t size)
{
	usec_t patience = call_timeout(place, child, size) * (usec_t)(1 + MIN(behind, 3));

	return MIN(patience, TREE_PATIENCE_MAX);
}
