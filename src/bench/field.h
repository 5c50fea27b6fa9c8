/*
 * A mesh laid out on a plane, in which radios reach equally far. Unlike other rigs it may fall into
 * islands, and its nodes may move.
 */
#ifndef BENCH_FIELD_H
#define BENCH_FIELD_H

#include "bench/testbed.h"

struct spot {
	double x, y; /* metres */
};

struct field {
	struct rig rig;
	struct spot *spots;
	double range;
};

double spot_distance(struct spot a, struct spot b);

/* `count` spots drawn evenly from a square, but the first is in its upper left corner. */
struct spot *spots_scatter(size_t count, double side, struct rng *rng);

/* Takes over `spots`, starts every node, and gives them a minute to meet. */
void field_form(struct field *field, const struct scenario *scenario, struct spot *spots,
                size_t count, double range);
void field_free(struct field *field);

/* Moves a node, tells it so, and makes and breaks its links. */
void field_move(struct field *field, size_t node, struct spot to);

/* Submits a request that must succeed, and does not wait for it. */
void field_order(struct field *field, size_t node, const struct request *request);

/* The same for a put in TABLE_NAME under a key that is a number, or with no `value` a delete. */
void field_write(struct field *field, size_t node, size_t key, const char *value);

#endif
