#include "base/cursor.h"

#include <endian.h>

#include "base/util.h"

NEVER_INLINE struct cursor cursor_of(struct bytes bytes)
{
	return (struct cursor){ bytes, false };
}

NEVER_INLINE void cursor_fail(struct cursor *cursor)
{
	cursor->rest = NO_BYTES;
	cursor->failed = true;
}

struct bytes cursor_take(struct cursor *cursor, size_t size)
{
	if (size > cursor->rest.size) {
		cursor_fail(cursor);
		return NO_BYTES;
	}
	if (size == 0)
		return NO_BYTES;

	struct bytes taken = bytes_of(cursor->rest.data, size);

	cursor->rest.data += size;
	cursor->rest.size -= size;
	return taken;
}

/* Inlined, so that each size becomes one load. */
static ALWAYS_INLINE uint64_t big_endian(struct cursor *cursor, size_t size)
{
	uint64_t word = 0;

	if (size > cursor->rest.size) {
		cursor_fail(cursor);
		return 0;
	}
	memcpy(&word, cursor->rest.data, size);
	cursor->rest.data += size;
	cursor->rest.size -= size;
	return be64toh(word) >> (64 - 8 * size);
}

uint8_t cursor_u8(struct cursor *cursor)
{
	return (uint8_t)big_endian(cursor, 1);
}

uint16_t cursor_u16(struct cursor *cursor)
{
	return (uint16_t)big_endian(cursor, 2);
}

uint32_t cursor_u32(struct cursor *cursor)
{
	return (uint32_t)big_endian(cursor, 4);
}

uint64_t cursor_u64(struct cursor *cursor)
{
	return big_endian(cursor, 8);
}

uint64_t cursor_varint(struct cursor *cursor)
{
	struct bytes rest = cursor->rest;
	uint64_t value = 0;

	for (size_t i = 0; i < rest.size && value <= UINT64_MAX >> 7; i++) {
		value = value << 7 | (rest.data[i] & 0x7f);
		if (!(rest.data[i] & 0x80)) {
			cursor->rest = bytes_of(rest.data + i + 1, rest.size - i - 1);
			return cursor->failed ? 0 : value;
		}
	}
	cursor_fail(cursor);
	return 0;
}

uint32_t cursor_bounded(struct cursor *cursor, uint32_t limit)
{
	uint64_t value = cursor_varint(cursor);

	if (value > limit) {
		cursor_fail(cursor);
		return 0;
	}
	return (uint32_t)value;
}

struct bytes cursor_blob(struct cursor *cursor, size_t limit)
{
	return cursor_take(cursor, cursor_bounded(cursor, (uint32_t)MIN(limit, UINT32_MAX)));
}

void cursor_string(struct cursor *cursor, char *out, size_t size)
{
	struct bytes text = cursor_blob(cursor, size - 1);

	if (text.size > 0 && memchr(text.data, '\0', text.size)) {
		cursor_fail(cursor);
		text = NO_BYTES;
	}
	out[bytes_copy(out, text).size] = '\0';
}
