/* A mesh of route_mesh.h under `geo` or `cord`, with positions. MESH_SEED=N picks another seed. */
#ifndef TESTS_ROUTE_FIELD_H
#define TESTS_ROUTE_FIELD_H

#include "route_mesh.h"

#define SPACING 900 /* microdegrees: 100 m */
#define POINTS  1024

enum locators {
	TRUE_LOCATORS,
	NO_LOCATORS,
	WRONG_LOCATORS
};

/* Of the next field. */
extern enum routing routing;

struct route *route_of(const struct mesh *mesh, size_t node);
struct position position_of(const struct mesh *mesh, size_t node);

/* The stations know their places, but are not joined. */
struct mesh *field(size_t width, size_t height);

struct mesh *grid(size_t width, size_t height);
void start(struct mesh *mesh, size_t node);
void rest(struct mesh *mesh, size_t members);
void settle(struct mesh *mesh);
size_t node_of(const struct mesh *mesh, uint64_t id);

/* Waits for `changed` as often as the answer is pending. */
void await_change(struct mesh *mesh, size_t node);

size_t owner_of(struct mesh *mesh, size_t asker, point_t point);
void find_owners(struct mesh *mesh, size_t asker, size_t owners[POINTS]);

/* Every third node gives the same owners, and none has more than three times its share. */
void assert_agreed(struct mesh *mesh);

struct route_status sum_statuses(const struct mesh *mesh);

/* Between every two nodes. Returns what that added to the counters. */
struct route_status assert_delivered(struct mesh *mesh, enum locators locators);

void assert_all_told(const struct mesh *mesh, size_t except, unsigned changes);

#endif
