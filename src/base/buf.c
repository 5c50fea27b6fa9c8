#include "base/buf.h"

#include <assert.h>
#include <endian.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"

#define FIRST_CAPACITY 128

void buf_free(struct buf *buf)
{
	free(buf->data);
	buf->data = NULL;
	buf->size = buf->capacity = 0;
}

static void grow(struct buf *buf, size_t size)
{
	assert(size <= SIZE_MAX / 2 - buf->size);
	buf->capacity = MAX(buf->size + size + FIRST_CAPACITY, buf->capacity / 2 * 3);
	buf->data = mem_resize(buf->data, buf->capacity, 1);
}

uint8_t *buf_extend(struct buf *buf, size_t size)
{
	size_t start = buf->size;

	if (!buf->data || size > buf->capacity - start)
		grow(buf, size);
	buf->size += size;
	return buf->data + start;
}

void buf_put(struct buf *buf, struct bytes bytes)
{
	if (bytes.size > 0)
		memcpy(buf_extend(buf, bytes.size), bytes.data, bytes.size);
}

/* Inlined, so that each size becomes one store. */
static ALWAYS_INLINE void put_big_endian(struct buf *buf, uint64_t value, size_t size)
{
	uint64_t word = htobe64(value << (64 - 8 * size));

	memcpy(buf_extend(buf, size), &word, size);
}

void buf_put_u8(struct buf *buf, uint8_t value)
{
	put_big_endian(buf, value, 1);
}

void buf_put_u16(struct buf *buf, uint16_t value)
{
	put_big_endian(buf, value, 2);
}

void buf_put_u32(struct buf *buf, uint32_t value)
{
	put_big_endian(buf, value, 4);
}

void buf_put_u64(struct buf *buf, uint64_t value)
{
	put_big_endian(buf, value, 8);
}

static size_t varint_size(uint64_t value)
{
	size_t size = 1;

	while (value >>= 7)
		size++;
	return size;
}

static void write_varint(uint8_t *out, size_t size, uint64_t value)
{
	for (uint8_t more = 0; size > 0; size--, value >>= 7, more = 0x80)
		out[size - 1] = (uint8_t)((value & 0x7f) | more);
}

void buf_put_varint(struct buf *buf, uint64_t value)
{
	size_t size = varint_size(value);

	write_varint(buf_extend(buf, size), size, value);
}

void buf_put_blob(struct buf *buf, struct bytes bytes)
{
	buf_put_varint(buf, bytes.size);
	buf_put(buf, bytes);
}

void buf_wrap_blob(struct buf *buf, size_t start)
{
	size_t length = buf->size - start;
	size_t prefix = varint_size(length);

	buf_extend(buf, prefix);
	memmove(buf->data + start + prefix, buf->data + start, length);
	write_varint(buf->data + start, prefix, length);
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	int length = vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	assert(length >= 0);

	size_t size = (size_t)length + 1;

	va_start(arguments, format);
	vsnprintf((char *)buf_extend(buf, size), size, format, arguments);
	va_end(arguments);
	buf->size--;
}
