/*
 * A table of readings, and what the mesh has been told of each. Queries are checked against a plain
 * scan of them: an answer has every row that was acknowledged before it began, once and unchanged,
 * and none that was never sent or had been deleted. The table is called "t".
 */
#ifndef TESTS_READINGS_H
#define TESTS_READINGS_H

#include "mesh.h"
#include "row/space.h"

enum row_state {
	ROW_UNSENT,
	ROW_UNSURE, /* an insert or a delete is under way, or has failed */
	ROW_STORED,
	ROW_DELETED,
};

struct reading {
	double values[DIMENSIONS_MAX];
	const char *texts[DIMENSIONS_MAX];
	struct bytes tuple;
	enum row_state state;
};

/* The dimensions are called d0, d1 and so on, and column n has a reading's index. */
struct readings {
	size_t dimensions;
	const char *bounds; /* such as "dim=d0:0:50 dim=d1:0:100" */
	struct reading *each;
	size_t count, sent;
	size_t inserts_open, inserts_failed;
};

/* A bound that is NULL is open. */
struct bounds {
	const char *low[DIMENSIONS_MAX], *high[DIMENSIONS_MAX];
};

struct readings *readings_new(size_t dimensions, const char *bounds, size_t room);
void readings_add(struct readings *readings, const char *const *texts);

/* Temperature, humidity and light: bunched, mostly dark, and now and then out of range. */
struct readings *office_readings(size_t count);

struct sensor_file {
	const char *name, *separators;
	size_t dimensions, fields[DIMENSIONS_MAX];
	const char *bounds;
};

/* At most `limit` of its rows, evenly picked. NULL if ../shared/data/sensors is absent. */
struct readings *readings_load(const struct sensor_file *file, size_t limit);

void readings_create(const struct readings *readings, size_t node, const char *options);

/* Sends the next `count` in one request, and does not wait. */
void readings_send(struct readings *readings, size_t node, size_t count, usec_t ttl);
void readings_await(struct readings *readings);

/* Stores the next `count` from any live nodes. None may fail. */
void readings_insert(struct readings *readings, size_t count);

struct request bounds_request(enum request_kind kind, const struct bounds *bounds);
struct bounds random_bounds(const struct readings *readings);
bool reading_within(const struct reading *reading, const struct bounds *bounds);

/* Asks for the rows, their count and their summary. Returns how many rows came. */
size_t expect_scan(const struct readings *readings, size_t node, const struct bounds *bounds);

/* So many random queries from any of the nodes, and one for everything. */
void expect_scans(const struct readings *readings, nodes_t nodes, unsigned count);

/* Returns how many were deleted. */
uint64_t readings_delete(struct readings *readings, size_t node, const struct bounds *bounds);

/* The most records on one live node, over the mean. */
double fullest_over_mean(void);

#endif
