/* A growing buffer that writes the wire's encodings. A zeroed one is empty and ready. */
#ifndef BASE_BUF_H
#define BASE_BUF_H

#include "base/bytes.h"
#include "base/util.h"

struct buf {
	uint8_t *data;
	size_t size;
	size_t capacity;
};

/* Releases the memory and leaves the buffer empty and usable. */
void buf_free(struct buf *buf);

/* Valid until the buffer next changes. */
static inline struct bytes buf_bytes(const struct buf *buf)
{
	return bytes_of(buf->data, buf->size);
}

/* Adds `size` bytes for the caller to fill in. */
uint8_t *buf_extend(struct buf *buf, size_t size);

void buf_put(struct buf *buf, struct bytes bytes);

/* Big-endian. */
void buf_put_u8(struct buf *buf, uint8_t value);
void buf_put_u16(struct buf *buf, uint16_t value);
void buf_put_u32(struct buf *buf, uint32_t value);
void buf_put_u64(struct buf *buf, uint64_t value);

/* Seven bits a byte, most significant first; the top bit says that more follow. */
void buf_put_varint(struct buf *buf, uint64_t value);

/* A varint length, then the bytes. */
void buf_put_blob(struct buf *buf, struct bytes bytes);

/* Turns all that was written since the buffer's size was `start` into a blob. */
void buf_wrap_blob(struct buf *buf, size_t start);

/* Text. A NUL follows it, which `size` does not count. */
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);

/* For a function that fails by returning false, with the cause in `error`. */
#define failure(error, ...) (buf_printf(error, __VA_ARGS__), false)

#endif
