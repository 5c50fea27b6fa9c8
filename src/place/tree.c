#include "place/tree.h"

#include "place/call.h"

#define PATIENCE_MAX (8 * SECOND)

void tree_plan(struct place *place, const struct address *nodes, size_t count, size_t *branch)
{
	uint32_t distance[REPLICAS_MAX];
	bool covered[REPLICAS_MAX];

	for (size_t i = 0; i < count; i++) {
		branch[i] = i;
		distance[i] = place_distance(place, nodes[i]);
		covered[i] = place_is_self(place, nodes[i]);
	}
	for (;;) {
		size_t nearest = count;

		for (size_t i = 0; i < count; i++) {
			if (!covered[i] && (nearest == count || distance[i] < distance[nearest]))
				nearest = i;
		}
		if (nearest == count)
			return;
		covered[nearest] = true;
		for (size_t i = 0; i < count; i++) {
			/* A tie stays with the earlier parent, which keeps the tree shallow. */
			if (covered[i] || distance[i] <= DISTANCE_HOP)
				continue;

			uint32_t onward = route_distance(place->route, nodes[nearest], nodes[i]);

			if (onward < distance[i]) {
				distance[i] = onward;
				branch[i] = branch[nearest];
			}
		}
	}
}

size_t tree_write_onward(struct buf *out, const struct address *nodes, size_t count,
                         const size_t *branch, size_t child)
{
	size_t start = out->size, written = 0;

	for (size_t i = 0; i < count; i++) {
		if (i != child && branch[i] == child) {
			address_write(out, nodes[i]);
			written++;
		}
	}
	buf_wrap_blob(out, start);
	return written;
}

/* A parent waits longer than its children do, so that their replies reach it in time. */
usec_t tree_patience(struct place *place, struct address child, size_t behind, size_t size)
{
	return MIN(call_timeout(place, child, size) * (usec_t)(1 + MIN(behind, 3)), PATIENCE_MAX);
}
