#include "sim/kernel.h"

#include "base/memory.h"

#define CONVERGENCE SECOND

struct table {
	uint64_t shape;    /* of the air when the ways were found */
	usec_t good_until; /* even if that is not the shape at the last look */
	struct way *ways;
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
		free(kernel->tables[i].ways);
	free(kernel);
}

const struct way *kernel_ways(struct kernel *kernel, size_t to, usec_t now)
{
	struct table *table = &kernel->tables[to];

	if (now >= kernel->next_look) {
		kernel->shape = air_shape(kernel->air);
		kernel->next_look = now + CONVERGENCE;
	}
	if (!table->ways || (table->shape != kernel->shape && now >= table->good_until)) {
		table->ways = mem_resize(table->ways, kernel->count, sizeof(*table->ways));
		table->shape = air_shape(kernel->air);
		table->good_until = kernel->next_look;
		air_search(kernel->air, to, table->ways);
	}
	return table->ways;
}
