/* Joins the kernel's table of routers to its table of clients. */
#include <stdlib.h>

#include "daemon/links/kernel_mesh.h"

static void append(struct buf *array, const void *item, size_t size)
{
	if (array->size / size < KERNEL_PATHS_MAX)
		buf_put(array, bytes_of(item, size));
}

void mesh_tables_add_router(struct mesh_tables *tables, const struct router *router)
{
	append(&tables->routers, router, sizeof(*router));
}

void mesh_tables_add_client(struct mesh_tables *tables, struct mac mac, struct mac router)
{
	bool multicast = mac.octets[0] & 1;

	if (!multicast)
		append(&tables->clients, &(struct client_entry){ mac, router },
		       sizeof(struct client_entry));
}

static int compare_routers(const void *a, const void *b)
{
	return memcmp(&((const struct router *)a)->path.mac, &((const struct router *)b)->path.mac,
	              MAC_SIZE);
}

static struct router *find_router(struct router *routers, size_t count, struct mac mac)
{
	struct router key = { .path.mac = mac };

	return bsearch(&key, routers, count, sizeof(key), compare_routers);
}

void mesh_tables_paths(struct mesh_tables *tables, struct buf *out)
{
	struct router *routers = (void *)tables->routers.data;
	const struct client_entry *clients = (const void *)tables->clients.data;
	size_t count = tables->routers.size / sizeof(*routers);
	size_t client_count = tables->clients.size / sizeof(*clients);

	if (count == 0)
		return;
	qsort(routers, count, sizeof(*routers), compare_routers);
	for (size_t i = 0; i < client_count; i++) {
		struct router *router = find_router(routers, count, clients[i].router);

		if (router)
			router->has_clients = true;
	}
	if (tables->mesh->type->set_costs)
		tables->mesh->type->set_costs(tables->mesh, routers, count);
	qsort(routers, count, sizeof(*routers), compare_routers);
	for (size_t i = 0; i < client_count; i++) {
		const struct router *router = find_router(routers, count, clients[i].router);

		if (!router)
			continue;

		struct kernel_path path = router->path;

		path.mac = clients[i].mac;
		path.source = tables->mesh->type->source;
		buf_put(out, bytes_of(&path, sizeof(path)));
	}
}

void mesh_tables_free(struct mesh_tables *tables)
{
	buf_free(&tables->routers);
	buf_free(&tables->clients);
}
