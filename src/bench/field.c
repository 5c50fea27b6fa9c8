#include "bench/field.h"

#include <math.h>
#include <stdlib.h>

#include "output/console.h"
#include "sim/random.h"

#define FORMING MINUTE

double xy_distance(struct xy a, struct xy b)
{
	return hypot(a.x - b.x, a.y - b.y);
}

bool xy_advance(struct xy *at, struct xy goal, double stride)
{
	double left = xy_distance(*at, goal);

	if (left <= stride)
		return false;
	at->x += (goal.x - at->x) * stride / left;
	at->y += (goal.y - at->y) * stride / left;
	return true;
}

struct xy *field_scatter(size_t count, double side, struct rng *rng)
{
	struct xy *positions = mem_resize(NULL, count, sizeof(*positions));

	positions[0] = (struct xy){ 0, side };
	for (size_t i = 1; i < count; i++) {
		positions[i].x = side * random_fraction(rng);
		positions[i].y = side * random_fraction(rng);
	}
	return positions;
}

static struct topology topology_of(const struct xy *positions, size_t count, double range)
{
	struct topology topology = { 0 };

	for (size_t b = 0; b < count; b++) {
		struct vertex *vertex = topology_add_vertex(&topology, NULL);

		vertex->placed = true;
		vertex->latitude = positions[b].y / METRES_PER_DEGREE;
		vertex->longitude = positions[b].x / METRES_PER_DEGREE;
		for (size_t a = 0; a < b; a++) {
			if (fabs(positions[a].x - positions[b].x) <= range &&
			    xy_distance(positions[a], positions[b]) <= range)
				topology_add_edge(&topology, (struct edge){ a, b, 1, 1, false });
		}
	}
	return topology;
}

void field_form(struct field *field, const struct scenario *scenario, struct xy *positions,
                size_t count, double range)
{
	struct testbed *bed = &field->bed;

	*field = (struct field){ .bed = { .topology = topology_of(positions, count, range),
		                          .size = count },
		                 .positions = positions,
		                 .range = range };
	bed->world = world_create(&bed->topology, scenario->seed);
	bed->air = world_air(bed->world);
	world_set_routing(bed->world, scenario->routing);
	progress_task("forming a mesh of %zu", count);
	for (size_t i = 0; i < count; i++)
		testbed_start(bed, i);
	while (world_now(bed->world) < FORMING) {
		progress("%.0f s", (double)world_now(bed->world) / SECOND);
		world_run(bed->world, SECOND / 4);
	}
}

void field_free(struct field *field)
{
	testbed_free(&field->bed);
	free(field->positions);
}

void field_move(struct field *field, size_t node, struct xy to)
{
	struct air *air = field->bed.air;

	field->positions[node] = to;
	world_place(field->bed.world, node, to.y / METRES_PER_DEGREE, to.x / METRES_PER_DEGREE);
	for (size_t other = 0; other < field->bed.size; other++) {
		bool in_range =
			other != node && xy_distance(to, field->positions[other]) <= field->range;
		const struct path *path = air_path(air, node, other);

		if (path && path->cut == in_range)
			air_cut(air, node, other, !in_range);
		else if (!path && in_range)
			air_link(air, node, other, (struct path){ .delay = MILLISECOND });
	}
}

struct bytes numbered_name(char out[NUMBERED_NAME_SIZE], size_t key)
{
	snprintf(out, NUMBERED_NAME_SIZE, TABLE_NAME "/%zu", key);
	return bytes_of_string(out);
}

static void require_success(UNUSED void *arg, const struct result *result)
{
	if (result->outcome != OUTCOME_OK)
		fail(EXIT_UNAVAILABLE, "a request of the experiment failed: %s", result->reason);
}

void field_submit(struct field *field, size_t node, const struct request *request)
{
	node_submit(world_node(field->bed.world, node), request, require_success, NULL);
}

void field_write(struct field *field, size_t node, size_t key, const char *value)
{
	char name[NUMBERED_NAME_SIZE];

	field_submit(field, node,
	             &(struct request){ .kind = value ? REQUEST_PUT : REQUEST_DEL,
	                                .name = numbered_name(name, key),
	                                .value = value ? bytes_of_string(value) : NO_BYTES });
}
