/*
 * Reads what base/buf.h writes, never past the end. A failed read yields zeros and marks the
 * cursor for good, so a decoder reads every field and then checks `failed` once.
 */
#ifndef BASE_CURSOR_H
#define BASE_CURSOR_H

#include "base/bytes.h"

struct cursor {
	struct bytes rest;
	bool failed;
};

struct cursor cursor_of(struct bytes bytes);

/* Whether there is more to read. A failed cursor has nothing left. */
static inline bool cursor_more(const struct cursor *cursor)
{
	return cursor->rest.size > 0;
}

/* For a field that was read but makes no sense. */
void cursor_fail(struct cursor *cursor);

uint8_t cursor_u8(struct cursor *cursor);
uint16_t cursor_u16(struct cursor *cursor);
uint32_t cursor_u32(struct cursor *cursor);
uint64_t cursor_u64(struct cursor *cursor);
uint64_t cursor_varint(struct cursor *cursor);

/* A varint that fails the cursor if it is above `limit`. */
uint32_t cursor_bounded(struct cursor *cursor, uint32_t limit);

/* These point into the cursor's input. */
struct bytes cursor_take(struct cursor *cursor, size_t size);
struct bytes cursor_blob(struct cursor *cursor, size_t limit);

/* A blob without NULs, copied out as a string. `size` counts the terminator. */
void cursor_string(struct cursor *cursor, char *out, size_t size);

#endif
