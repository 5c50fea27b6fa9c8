/* A borrowed run of bytes. Whoever passes one says how long it stays valid. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct bytes {
	const uint8_t *data; /* may be NULL when size is 0 */
	size_t size;
};

#define NO_BYTES ((struct bytes){ NULL, 0 })

static inline struct bytes bytes_of(const void *data, size_t size)
{
	return (struct bytes){ data, size };
}

static inline struct bytes bytes_of_string(const char *string)
{
	return bytes_of(string, strlen(string));
}

/* Returns the copy. `to` must have room for it. */
static inline struct bytes bytes_copy(void *to, struct bytes from)
{
	if (from.size > 0)
		memcpy(to, from.data, from.size);
	return bytes_of(to, from.size);
}

static inline bool bytes_start_with(struct bytes whole, struct bytes prefix)
{
	return whole.size >= prefix.size &&
	       (prefix.size == 0 || memcmp(whole.data, prefix.data, prefix.size) == 0);
}

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
	return a.size == b.size && bytes_start_with(a, b);
}

#endif
