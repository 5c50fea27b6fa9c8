#include "base/cursor.h"

void cursor_fail(struct cursor *cursor)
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

static uint64_t big_endian(struct cursor *cursor, size_t size)
{
	struct bytes bytes = cursor_take(cursor, size);
	uint64_t value = 0;

	for (size_t i = 0; i < bytes.size; i++)
		value = value << 8 | bytes.data[i];
	return value;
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
	uint64_t value = 0;
	uint8_t byte;

	do {
		if (value > UINT64_MAX >> 7)
			cursor_fail(cursor);
		byte = cursor_u8(cursor);
		value = value << 7 | (byte & 0x7f);
	} while (byte & 0x80);
	return cursor->failed ? 0 : value;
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
	uint64_t size = cursor_varint(cursor);

	if (size > limit) {
		cursor_fail(cursor);
		return NO_BYTES;
	}
	return cursor_take(cursor, (size_t)size);
}

void cursor_string(struct cursor *cursor, char *out, size_t size)
{
	struct bytes text = cursor_blob(cursor, size - 1);

	out[0] = '\0';
	if (text.size == 0)
		return;
	if (memchr(text.data, '\0', text.size)) {
		cursor_fail(cursor);
		return;
	}
	memcpy(out, text.data, text.size);
	out[text.size] = '\0';
}
