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

/* A copy with a NUL after it. */
void *mem_copy(const void *data, size_t size) __attribute__((malloc, returns_nonnull));

#endif
