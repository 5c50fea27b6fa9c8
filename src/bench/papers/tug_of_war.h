/*
 * The static replicas of Tug-of-War, which STARR-DCS compares itself with. As in GHT's structured
 * replication, a root is hashed into one quarter of a square field, and has a mirror at the same
 * place in each of the others. A near node takes over from a dead one.
 */
#ifndef BENCH_PAPERS_TUG_OF_WAR_H
#define BENCH_PAPERS_TUG_OF_WAR_H

#include "bench/testbed.h"

#define TUG_OF_WAR_ROOTS 4

/* From the corner of its quarter, in sixteenths of the field. */
struct tug_of_war_root {
	unsigned x, y;
	const char *name;
};

/* Nearest to the clients. */
extern const struct tug_of_war_root tug_of_war_centred;

/* The middles of a quarter's sixteen squares; the other twelve are reflections of these. */
extern const struct tug_of_war_root tug_of_war_roots[TUG_OF_WAR_ROOTS];

/* For `geo`: a table whose replicas hash to within a sixteenth of the root and its mirrors. */
void tug_of_war_table_name(const struct tug_of_war_root *root, char name[TABLE_NAME_MAX + 1]);

/*
 * For `hop`, where the order of succession comes from the nodes' ids: the square lattice `grid`,
 * with its nodes stood so that the successors of each replica of TABLE_NAME are around its place.
 */
struct topology tug_of_war_arrange(const struct tug_of_war_root *root,
                                   const struct scenario *scenario, const struct topology *grid,
                                   size_t side);

#endif
