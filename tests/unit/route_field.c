#include "route_field.h"

#include "base/hash.h"
#include "base/memory.h"

enum routing routing;

struct route *route_of(const struct mesh *mesh, size_t node)
{
	return mesh->stations[node].route;
}

struct position position_of(const struct mesh *mesh, size_t node)
{
	return (struct position){ mesh->stations[node].y * SPACING,
		                  mesh->stations[node].x * SPACING };
}

struct mesh *field(size_t width, size_t height)
{
	const char *seed = getenv("MESH_SEED");
	struct mesh *mesh =
		mesh_create(width * height, seed ? (uint8_t)strtoul(seed, NULL, 10) : 1);

	for (size_t i = 0; i < mesh->count; i++) {
		mesh->stations[i].config.routing = routing;
		mesh->stations[i].x = (int)(i % width);
		mesh->stations[i].y = (int)(i / width);
	}
	return mesh;
}

struct mesh *grid(size_t width, size_t height)
{
	struct mesh *mesh = field(width, height);

	mesh_join_grid(mesh, width);
	return mesh;
}

void start(struct mesh *mesh, size_t node)
{
	struct position position = position_of(mesh, node);

	mesh_start(mesh, node);
	route_set_position(route_of(mesh, node), &position);
}

void rest(struct mesh *mesh, size_t members)
{
	mesh_await(mesh, members);
	mesh_run(mesh, MINUTE);
	for (size_t i = 0; i < mesh->count; i++)
		mesh->stations[i].changes = 0;
}

void settle(struct mesh *mesh)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (!route_of(mesh, i))
			start(mesh, i);
	}
	rest(mesh, mesh->count);
}

size_t node_of(const struct mesh *mesh, uint64_t id)
{
	size_t node = 0;

	while (node < mesh->count && mesh->stations[node].config.id != id)
		node++;
	assert_true(node < mesh->count && route_of(mesh, node));
	return node;
}

void await_change(struct mesh *mesh, size_t node)
{
	unsigned before = mesh->stations[node].changes;

	mesh->stations[node].changes = 0;
	for (int i = 0; mesh->stations[node].changes == 0; i++) {
		assert_true(i < 1000);
		mesh_run(mesh, 5 * MILLISECOND);
	}
	mesh->stations[node].changes |= before;
}

size_t owner_of(struct mesh *mesh, size_t asker, point_t point)
{
	struct address owner;

	while (route_holders(route_of(mesh, asker), &point, 1, &owner) == 0)
		await_change(mesh, asker);
	return node_of(mesh, owner.id);
}

void find_owners(struct mesh *mesh, size_t asker, size_t owners[POINTS])
{
	for (size_t i = 0; i < POINTS; i++)
		owners[i] = owner_of(mesh, asker, hash_mix(i));
}

void assert_agreed(struct mesh *mesh)
{
	size_t first[POINTS] = { 0 }, other[POINTS],
	       *owned = mem_alloc(mesh->count * sizeof(*owned));
	size_t members = 0;

	for (size_t i = 0; i < mesh->count; i++) {
		if (!route_of(mesh, i) || members++ % 3 != 0)
			continue;
		find_owners(mesh, i, members == 1 ? first : other);
		if (members > 1)
			assert_memory_equal(first, other, sizeof(first));
	}
	for (size_t i = 0; i < POINTS; i++)
		assert_in_range(++owned[first[i]], 1, 3 * POINTS / MAX(members, 1));
	free(owned);
}

struct route_status sum_statuses(const struct mesh *mesh)
{
	struct route_status sum = { 0 };

	for (size_t i = 0; i < mesh->count; i++) {
		struct route_status own =
			route_of(mesh, i) ? mesh_status(mesh, i) : (struct route_status){ 0 };

		sum.messages_passed += own.messages_passed;
		sum.messages_delivered += own.messages_delivered;
		sum.by_perimeter += own.by_perimeter;
		sum.by_tree += own.by_tree;
		sum.id_clashes += own.id_clashes;
	}
	return sum;
}

struct route_status assert_delivered(struct mesh *mesh, enum locators locators)
{
	struct route_status before = sum_statuses(mesh), after;
	size_t sent = 0;

	for (size_t from = 0; from < mesh->count; from++) {
		for (size_t to = 0; to < mesh->count && route_of(mesh, from); to++) {
			if (to == from || !route_of(mesh, to))
				continue;

			struct address address = route_self(route_of(mesh, to));

			if (locators != TRUE_LOCATORS)
				address.locator = locators == NO_LOCATORS ? 0 : rng_u64(&mesh->rng);
			route_send(route_of(mesh, from), address, NO_BYTES);
			sent++;
		}
		mesh_run(mesh, 100 * MILLISECOND);
	}
	mesh_run(mesh, 5 * SECOND);
	after = sum_statuses(mesh);
	assert_int_equal(after.messages_delivered - before.messages_delivered, sent);
	after.messages_passed -= before.messages_passed;
	after.by_perimeter -= before.by_perimeter;
	after.by_tree -= before.by_tree;
	return after;
}

void assert_all_told(const struct mesh *mesh, size_t except, unsigned changes)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (i != except && route_of(mesh, i))
			assert_int_equal(mesh->stations[i].changes & ~(unsigned)ROUTE_MOVED,
			                 changes);
	}
}
