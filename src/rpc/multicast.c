#include "rpc/multicast.h"

#include "rpc/call.h"

#define NO_PARENT MULTICAST_NODES_MAX

static size_t nearest_uncovered(const struct multicast_tree *tree)
{
	size_t nearest = NO_PARENT;

	for (size_t i = 0; i < tree->count; i++) {
		if (tree->size[i] == 0 &&
		    (nearest == NO_PARENT || tree->edge[i] < tree->edge[nearest]))
			nearest = i;
	}
	return nearest;
}

void multicast_plan(struct core *core, struct multicast_tree *tree)
{
	size_t parent[MULTICAST_NODES_MAX], next;

	for (size_t i = 0; i < tree->count; i++) {
		parent[i] = NO_PARENT;
		tree->branch[i] = i;
		tree->edge[i] = core_distance(core, tree->nodes[i]);
		tree->size[i] = core_is_self(core, tree->nodes[i]);
	}
	while ((next = nearest_uncovered(tree)) != NO_PARENT) {
		for (size_t above = next; above != NO_PARENT; above = parent[above])
			tree->size[above]++;
		for (size_t i = 0; i < tree->count; i++) {
			if (tree->size[i] > 0 || tree->edge[i] <= DISTANCE_HOP)
				continue;

			uint32_t onward =
				route_distance(core->route, tree->nodes[next], tree->nodes[i]);

			/* A tie stays with the earlier parent, which keeps the tree shallow. */
			if (onward < tree->edge[i]) {
				parent[i] = next;
				tree->edge[i] = onward;
				tree->branch[i] = tree->branch[next];
			}
		}
	}
}

void multicast_plan_onward(struct core *core, struct bytes onward, struct multicast_tree *tree)
{
	tree->count = 0;
	for (struct cursor in = cursor_of(onward);
	     cursor_more(&in) && tree->count < MULTICAST_NODES_MAX;)
		tree->nodes[tree->count++] = address_read(&in);
	multicast_plan(core, tree);
}

uint64_t multicast_behind(const struct multicast_tree *tree, size_t child)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < tree->count; i++)
		sum += i != child && tree->branch[i] == child ? tree->nodes[i].id : 0;
	return sum;
}

void multicast_write_onward(struct buf *out, const struct multicast_tree *tree, size_t child)
{
	size_t start = out->size;

	for (size_t i = 0; i < tree->count; i++) {
		if (i != child && tree->branch[i] == child)
			address_write(out, tree->nodes[i]);
	}
	buf_wrap_blob(out, start);
}

/* A parent waits longer than its children do, so that their replies reach it in time. */
usec_t multicast_timeout(struct core *core, struct address child, size_t behind, size_t size)
{
	usec_t timeout = call_rto(core, child, size) * (usec_t)(1 + MIN(behind, 3));

	return MIN(timeout, MULTICAST_TIMEOUT_MAX);
}
