/* The graph keeps the adverts of nodes that have gone, and so can say who they were. */
#include "route/hop/internal.h"

static void name_witness(const struct hop *hop, const struct vertex *lost,
                         char out[NODE_NAME_MAX + 1])
{
	out[0] = '\0';
	for (size_t i = 0; i < lost->degree && !out[0]; i++) {
		if (paths_reach(&hop->paths, lost->listed[i]))
			advert_name(graph_fields(&hop->graph, lost->listed[i]), out);
	}
}

void lost_each(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	const struct hop *hop = router;
	char name[NODE_NAME_MAX + 1], via[NODE_NAME_MAX + 1];

	for (size_t slot = 0; slot < hop->graph.count; slot++) {
		const struct vertex *vertex = &hop->graph.vertices[slot];

		if (vertex->version.serial == 0 || paths_reach(&hop->paths, (slot_t)slot) ||
		    advert_is_draining(graph_fields(&hop->graph, (slot_t)slot)))
			continue;
		advert_name(graph_fields(&hop->graph, (slot_t)slot), name);
		name_witness(hop, vertex, via);
		visit(arg, &(struct route_peer){ .id = vertex->id,
		                                 .name = name,
		                                 .via = via,
		                                 .silent = (hop_seconds(hop) - vertex->news_at) *
		                                           SECOND });
	}
}
