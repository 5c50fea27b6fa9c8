#include "inject.h"

#include <sqlite3.h>

#include "clients.h"
#include "flash.h"

static struct {
	size_t node;
	enum step step;
	unsigned steps_left; /* 0 unless a node is doomed */
	double starvation;
	sqlite3_mem_methods sqlite_memory;
} injection;

static bool victim_is_running(void)
{
	return world && world_running(world) == world_settings(world, injection.node)->config.name;
}

static void take_step(enum step step)
{
	if (injection.steps_left == 0 || step != injection.step || !victim_is_running() ||
	    --injection.steps_left > 0)
		return;
	flash_freeze(injection.node);
	air_station(air, injection.node)->queue = INT64_MIN; /* every frame overflows */
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_mem_alloc(size_t size);
void *__wrap_mem_alloc(size_t size);
void *__real_mem_resize(void *array, size_t count, size_t size);
void *__wrap_mem_resize(void *array, size_t count, size_t size);

void *__wrap_mem_alloc(size_t size)
{
	take_step(STEP_ALLOCATION);
	return __real_mem_alloc(size);
}

void *__wrap_mem_resize(void *array, size_t count, size_t size)
{
	take_step(STEP_ALLOCATION);
	return __real_mem_resize(array, count, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void take_flash_step(void)
{
	take_step(STEP_FLASH);
}

static bool is_dead(__attribute__((unused)) void *arg)
{
	return injection.steps_left == 0;
}

void inject_halt(size_t node, enum halt how, enum step step, unsigned count, usec_t limit)
{
	usec_t queue = air_station(air, node)->queue;

	injection.node = node;
	/* Frame hashes must not depend on how often the code allocates. */
	injection.step = setting("MESH_HASH", 0) ? STEP_FLASH : step;
	injection.steps_left = count;
	flash_set_hook(take_flash_step);
	world_run_until(world, is_dead, NULL, limit);
	injection.steps_left = 0;
	clients_halt(ONLY(node), how);
	air_station(air, node)->queue = queue;
}

static bool sqlite_alloc_fails(void)
{
	return injection.starvation > 0 && victim_is_running() &&
	       random_event(&dice, injection.starvation);
}

static void *sqlite_alloc(int size)
{
	return sqlite_alloc_fails() ? NULL : injection.sqlite_memory.xMalloc(size);
}

static void *sqlite_resize(void *block, int size)
{
	return sqlite_alloc_fails() ? NULL : injection.sqlite_memory.xRealloc(block, size);
}

void inject_sqlite_oom(size_t node, double share)
{
	injection.node = node;
	injection.starvation = share;
}

void inject_init(void)
{
	sqlite3_mem_methods methods;

	sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0); /* which takes a lock each time */
	sqlite3_config(SQLITE_CONFIG_GETMALLOC, &injection.sqlite_memory);
	methods = injection.sqlite_memory;
	methods.xMalloc = sqlite_alloc;
	methods.xRealloc = sqlite_resize;
	sqlite3_config(SQLITE_CONFIG_MALLOC, &methods);
}
