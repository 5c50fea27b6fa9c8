#include "base/memory.h"

#include <string.h>

#include "base/log.h"

static void *checked(void *memory)
{
	if (!memory) {
		log_error("out of memory");
		abort();
	}
	return memory;
}

void *mem_alloc(size_t size)
{
	return checked(calloc(1, MAX(size, 1)));
}

void *mem_resize(void *array, size_t count, size_t size)
{
	size_t total;

	if (__builtin_mul_overflow(count, size, &total))
		return checked(NULL);
	return checked(realloc(array, MAX(total, 1)));
}

void *mem_grow(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : mem_resize(array, MAX(2 * count, 1), size);
}

void *mem_copy(const void *data, size_t size)
{
	char *copy = checked(malloc(size + 1));

	if (size > 0)
		memcpy(copy, data, size);
	copy[size] = '\0';
	return copy;
}
