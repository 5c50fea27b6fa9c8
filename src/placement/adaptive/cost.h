/*
 * What a layout would cost the mesh, in bytes times hops.
 *
 * STARR-DCS 4.1 adds up the same terms: the way to the nearest replica, and the tree that joins
 * them. It takes their lengths from a uniform plane, which overshoots on meshes with hubs. Here
 * they are measured, between the clients that were seen and the nodes that would be the holders.
 */
#ifndef PLACEMENT_ADAPTIVE_COST_H
#define PLACEMENT_ADAPTIVE_COST_H

#include "placement/adaptive/demand.h"
#include "store/shelf.h"
#include "table/distances.h"

/* The distances among some holders, and from each client in a tally to each of them. */
struct ground;

/* The tally must outlive it, and stay as it is. Release it with free(). */
struct ground *ground_survey(struct place *place, const struct address *holders, size_t count,
                             const struct tally *tally);

/* Writes `copies - 1` spares for each of the holders beyond the core, as a view has them. */
void ground_choose_spares(const struct ground *ground, size_t copies, struct buf *out);

struct traffic_cost {
	uint64_t all;
	uint64_t reads; /* their part of that */
};

/* Of the traffic in the tally. The layout's holders are the first of the ground's. */
struct traffic_cost cost_of_traffic(const struct ground *ground, const struct layout *layout);

/* A shard as it is, and the distances from its holders to those of a ground. */
struct departure;

/* The layout and the ground must outlive it. Release it with free(). */
struct departure *departure_survey(struct place *place, const struct address *holders,
                                   const struct layout *layout, const struct ground *to);

/*
 * Of going from one layout to the other, past `skipped` draws, for a shard with these records. It
 * is zero if they are alike.
 */
uint64_t cost_of_move(const struct departure *from, const struct layout *to, unsigned skipped,
                      const struct census *census);

#endif
