/*
 * Allocation that cannot fail. Every queue and table has a bound of its own, so running out of
 * memory means the machine is lost. The process then aborts, which loses nothing acknowledged.
 */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stdlib.h>

/* Zeroed. Release with free(). */
void *mem_alloc(size_t size) __attribute__((malloc, returns_nonnull));

/* Like reallocarray(): what is added is not zeroed. */
void *mem_resize(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Makes room for one more element. It doubles whenever `count` is a power of two. */
void *mem_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Points to a new last element, which is not zeroed. The array must grow in no other way. */
#define APPEND(array, count)                                                                       \
	((array) = mem_grow(array, count, sizeof(*(array))), &(array)[(count)++])

/* A copy with a NUL after it. */
void *mem_copy(const void *data, size_t size) __attribute__((malloc, returns_nonnull));

#endif
