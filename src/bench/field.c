#include "bench/field.h"

#include <math.h>
#include <stdlib.h>

#include "bench/console.h"
#include "sim/random.h"

#define METRES_PER_DEGREE 111195.0 /* either way, on the equator */
#define FORMING           MINUTE
#define NAME_SIZE         32

double spot_distance(struct spot a, struct spot b)
{
	return hypot(a.x - b.x, a.y - b.y);
}

struct spot *spots_scatter(size_t count, double side, struct rng *rng)
{
	struct spot *spots = mem_resize(NULL, count, sizeof(*spots));

	spots[0] = (struct spot){ 0, side };
	for (size_t i = 1; i < count; i++) {
		spots[i].x = side * chance_fraction(rng);
		spots[i].y = side * chance_fraction(rng);
	}
	return spots;
}

static struct topology topology_of(const struct spot *spots, size_t count, double range)
{
	struct topology topology = { 0 };

	for (size_t b = 0; b < count; b++) {
		struct vertex *vertex = topology_add_vertex(&topology, NULL);

		vertex->placed = true;
		vertex->latitude = spots[b].y / METRES_PER_DEGREE;
		vertex->longitude = spots[b].x / METRES_PER_DEGREE;
		for (size_t a = 0; a < b; a++) {
			if (fabs(spots[a].x - spots[b].x) <= range &&
			    spot_distance(spots[a], spots[b]) <= range)
				topology_add_edge(&topology, (struct edge){ a, b, 1, 1 });
		}
	}
	return topology;
}

void field_form(struct field *field, const struct scenario *scenario, struct spot *spots,
                size_t count, double range)
{
	struct rig *rig = &field->rig;

	*field = (struct field){ .rig = { .topology = topology_of(spots, count, range),
		                          .size = count },
		                 .spots = spots,
		                 .range = range };
	rig->world = world_create(&rig->topology, scenario->seed);
	rig->air = world_air(rig->world);
	world_set_routing(rig->world, scenario->routing);
	progress_task("forming a mesh of %zu", count);
	for (size_t i = 0; i < count; i++)
		rig_start(rig, i);
	while (world_now(rig->world) < FORMING) {
		progress("%.0f s", (double)world_now(rig->world) / SECOND);
		world_run(rig->world, SECOND / 4);
	}
}

void field_free(struct field *field)
{
	rig_free(&field->rig);
	free(field->spots);
}

void field_move(struct field *field, size_t node, struct spot to)
{
	struct air *air = field->rig.air;

	field->spots[node] = to;
	world_place(field->rig.world, node, to.y / METRES_PER_DEGREE, to.x / METRES_PER_DEGREE);
	for (size_t other = 0; other < field->rig.size; other++) {
		bool in_range =
			other != node && spot_distance(to, field->spots[other]) <= field->range;
		const struct path *path = air_path(air, node, other);

		if (path && path->cut == in_range)
			air_cut(air, node, other, !in_range);
		else if (!path && in_range)
			air_link(air, node, other, (struct path){ .delay = MILLISECOND });
	}
}

static void require_success(__attribute__((unused)) void *arg, const struct result *result)
{
	if (result->outcome != OUTCOME_OK)
		quit(EXIT_NO_RESULT, "a request of the experiment failed: %s", result->reason);
}

void field_order(struct field *field, size_t node, const struct request *request)
{
	node_submit(world_node(field->rig.world, node), request, require_success, NULL);
}

void field_write(struct field *field, size_t node, size_t key, const char *value)
{
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), TABLE_NAME "/%zu", key);
	field_order(field, node,
	            &(struct request){ .kind = value ? REQUEST_PUT : REQUEST_DEL,
	                               .name = bytes_of_string(name),
	                               .value = value ? bytes_of_string(value) : NO_BYTES });
}
