/*
 * A mesh laid out on a plane, in which radios reach equally far. Unlike other testbeds it may fall
 * into islands, and its nodes may move.
 */
#ifndef BENCH_FIELD_H
#define BENCH_FIELD_H

#include "bench/testbed.h"

#define METRES_PER_DEGREE  111195.0 /* either way, on the equator */
#define NUMBERED_NAME_SIZE 32

struct xy {
	double x, y; /* metres */
};

struct field {
	struct testbed bed;
	struct xy *positions;
	double range;
};

double xy_distance(struct xy a, struct xy b);

/* Moves `at` this far towards the goal. False, and no move, if that would reach it. */
bool xy_advance(struct xy *at, struct xy goal, double stride);

/* `count` positions drawn evenly from a square, but the first is in its upper left corner. */
struct xy *field_scatter(size_t count, double side, struct rng *rng);

/* Takes over `positions`, starts every node, and gives them a minute to meet. */
void field_form(struct field *field, const struct scenario *scenario, struct xy *positions,
                size_t count, double range);
void field_free(struct field *field);

/* Moves a node, tells it so, and makes and breaks its links. */
void field_move(struct field *field, size_t node, struct xy to);

/* The name in TABLE_NAME whose key is this number. */
struct bytes numbered_name(char out[NUMBERED_NAME_SIZE], size_t key);

/* Submits a request that must succeed, and does not wait for it. */
void field_submit(struct field *field, size_t node, const struct request *request);

/* The same for a put in TABLE_NAME under a key that is a number, or with no `value` a delete. */
void field_write(struct field *field, size_t node, size_t key, const char *value);

#endif
