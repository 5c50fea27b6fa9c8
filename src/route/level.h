/*
 * What other nodes can do. Each node has a protocol level, and understands all that lower levels
 * send. A feature that older nodes would misread waits for its level: see route_level().
 */
#ifndef ROUTE_LEVEL_H
#define ROUTE_LEVEL_H

#include "base/buf.h"
#include "base/cursor.h"

/* A release that lets nodes say something new adds one. */
enum level {
	LEVEL_0_1, /* it tells no level */
	LEVEL_0_2,
};

#define LEVEL_CURRENT LEVEL_0_2

/* A level ends a message or a field, where release 0.1.0 neither writes nor reads anything. */
static inline void level_write(struct buf *out, unsigned level)
{
	if (level > LEVEL_0_1)
		buf_put_u8(out, (uint8_t)level);
}

static inline uint8_t level_read(struct cursor *in)
{
	return cursor_more(in) ? cursor_u8(in) : LEVEL_0_1;
}

#endif
