/*
 * What a layout would cost the mesh, in bytes times hops.
 *
 * STARR-DCS 4.1 adds up the same terms: the way to the nearest replica, and the tree that joins
 * them. It takes their lengths from a uniform plane, which overshoots on meshes with hubs. Here
 * they are measured, between the clients that were seen and the nodes that would be the holders.
 */
#ifndef PLACEMENT_ADAPTIVE_COST_H
#define PLACEMENT_ADAPTIVE_COST_H

#include "placement/adaptive/profile.h"
#include "store/table_store.h"
#include "table/distances.h"

/* A sync and its answer, on each hop; and how many of those two replicas need. */
#define SYNC_BYTES     (EXCHANGE_OVERHEAD + 200)
#define SYNCS_PER_PAIR 3

/* The distances among some holders, and from each client in a profile to each of them. */
struct distance_matrix;

/* The profile must outlive it, and stay as it is. Release it with free(). */
struct distance_matrix *distance_matrix_measure(struct core *core, const struct address *holders,
                                                size_t count, const struct profile *profile);

/* Writes `copies - 1` spares for each of the holders beyond the primaries, as a view has them. */
void matrix_choose_spares(const struct distance_matrix *matrix, size_t copies, struct buf *out);

struct traffic_cost {
	uint64_t all;
	uint64_t reads; /* their part of that */
};

/* Of the traffic in the profile. The layout's holders are the first of the matrix's. */
struct traffic_cost cost_of_traffic(const struct distance_matrix *matrix,
                                    const struct layout *layout);

/* The same for holders that are tried in only one layout. */
uint64_t cost_on_holders(struct core *core, const struct address *holders,
                         const struct layout *layout, const struct profile *profile);

/* A shard as it is, and the distances from its holders to those of a matrix. */
struct move_source;

/* The layout and the matrix must outlive it. Release it with free(). */
struct move_source *move_source_measure(struct core *core, const struct address *holders,
                                        const struct layout *layout,
                                        const struct distance_matrix *to);

/* Of going from one layout to the other, for a shard with these records; 0 if they are alike. */
uint64_t cost_of_move(const struct move_source *from, const struct layout *to,
                      const struct shard_sizes *sizes);

#endif
