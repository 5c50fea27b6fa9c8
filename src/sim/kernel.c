/*
 * The kernel's mesh under a routed link, such as batman-adv: the paths of the best quality, which
 * are the shortest if all links lose alike. They follow a link that comes or goes within a second.
 * The frames with which a real one finds them are not modelled.
 */
#include <math.h>

#include "base/memory.h"
#include "sim/air.h"

#define CONVERGENCE SECOND

#define HOP_PENALTY (30.0 / 255) /* batman-adv's default */
#define QUALITY_MIN 1e-9
#define COST_SCALE  1000

struct table {
	uint64_t shape;    /* of the air when the routes were found */
	usec_t good_until; /* even if that is not the shape at the last look */
	struct next_hop *routes;
};

struct kernel {
	struct air *air;
	uint64_t shape;
	usec_t next_look;
	size_t count;
	struct table tables[];
};

struct kernel *kernel_create(struct air *air, size_t count)
{
	struct kernel *kernel = mem_alloc(sizeof(*kernel) + count * sizeof(*kernel->tables));

	kernel->air = air;
	kernel->count = count;
	return kernel;
}

void kernel_destroy(struct kernel *kernel)
{
	for (size_t i = 0; i < kernel->count; i++)
		free(kernel->tables[i].routes);
	free(kernel);
}

/*
 * As in B.A.T.M.A.N. IV, a path's quality is the product of its links', each less a penalty for the
 * hop and one for a poor way back. Costs are whole logarithms, so that equal paths tie exactly.
 */
static uint64_t link_cost(struct air *air, size_t from, size_t to)
{
	double there = air_path(air, from, to)->loss, back = air_path(air, to, from)->loss;
	double quality = (1 - there) * (1 - back * back * back) * (1 - HOP_PENALTY);

	return (uint64_t)lround(-log(fmax(quality, QUALITY_MIN)) * COST_SCALE);
}

/* What a search knows of a station. */
struct label {
	STAILQ_ENTRY(label) entry;
	bool queued;
	uint64_t cost;
};

struct search {
	struct air *air;
	struct next_hop *routes;
	struct label *labels;
	STAILQ_HEAD(, label) queue; /* those whose neighbours have yet to hear of a better route */
};

static void offer(struct search *search, size_t station, struct next_hop route, uint64_t cost)
{
	struct label *label = &search->labels[station];

	if (search->routes[station].hops != NO_ROUTE && label->cost <= cost)
		return;
	search->routes[station] = route;
	label->cost = cost;
	if (!label->queued)
		STAILQ_INSERT_TAIL(&search->queue, label, entry);
	label->queued = true;
}

static void tell_neighbours(struct search *search, size_t near)
{
	struct next_hop route = { search->routes[near].hops + 1, (uint32_t)near };

	for (size_t i = 0; i < air_neighbour_count(search->air, near); i++) {
		size_t far = air_neighbour(search->air, near, i);

		/* Cheap, and in a dense mesh it rules out most. */
		if (search->routes[far].hops != NO_ROUTE &&
		    search->labels[far].cost <= search->labels[near].cost)
			continue;
		if (air_link_works(search->air, near, far))
			offer(search, far, route,
			      search->labels[near].cost + link_cost(search->air, far, near));
	}
}

/* First come, first served: where all links cost the same, it chooses as air_search() does. */
static void find_routes(struct kernel *kernel, size_t to, struct next_hop *routes)
{
	struct search search = { .air = kernel->air, .routes = routes };
	struct label *label;

	search.labels = mem_alloc(kernel->count * sizeof(*search.labels));
	STAILQ_INIT(&search.queue);
	for (size_t i = 0; i < kernel->count; i++)
		routes[i] = (struct next_hop){ NO_ROUTE, (uint32_t)i };
	offer(&search, to, (struct next_hop){ 0, (uint32_t)to }, 0);
	while ((label = STAILQ_FIRST(&search.queue))) {
		STAILQ_REMOVE_HEAD(&search.queue, entry);
		label->queued = false;
		tell_neighbours(&search, (size_t)(label - search.labels));
	}
	free(search.labels);
}

const struct next_hop *kernel_routes(struct kernel *kernel, size_t to, usec_t now)
{
	struct table *table = &kernel->tables[to];

	if (now >= kernel->next_look) {
		kernel->shape = air_shape(kernel->air);
		kernel->next_look = now + CONVERGENCE;
	}
	if (!table->routes || (table->shape != kernel->shape && now >= table->good_until)) {
		table->routes = mem_resize(table->routes, kernel->count, sizeof(*table->routes));
		table->shape = air_shape(kernel->air);
		table->good_until = kernel->next_look;
		find_routes(kernel, to, table->routes);
	}
	return table->routes;
}
