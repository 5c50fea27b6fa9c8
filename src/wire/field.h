/* A field is a type byte and a blob, so that a reader can skip what it does not know. */
#ifndef WIRE_FIELD_H
#define WIRE_FIELD_H

#include "base/buf.h"
#include "base/cursor.h"

/* The most that type and length add to a value that fits a frame. */
#define FIELD_OVERHEAD 3

/* The fields of a frame's body. */
enum field_type {
	/* In short frames. */
	FIELD_ACK = 1,
	FIELD_WHOLE = 2,
	FIELD_PART = 3,
	/* These are alone in theirs. */
	FIELD_SIZE_PROBE = 4,
	FIELD_SIZE_ANSWER = 5,
	FIELD_FRAGMENT = 6,
	/* In short frames, before an ack. */
	FIELD_ACK_AGE = 7,
	/* In long frames. */
	FIELD_ID = 16,
	FIELD_HELLO = 17,
	FIELD_NOTICE = 18,
	FIELD_STATE = 19,
	FIELD_BROADCAST = 20,
	FIELD_GOODBYE = 21,
	FIELD_BROADCAST_PART = 22,
	FIELD_SOLICIT = 23,
	FIELD_LEVEL = 24,
};

struct field {
	uint8_t type;
	struct bytes value;
};

/* False at the end, and at a broken field, which fails the cursor. */
static inline bool field_next(struct cursor *in, struct field *out)
{
	if (!cursor_more(in))
		return false;
	out->type = cursor_u8(in);
	out->value = cursor_blob(in, in->rest.size);
	return !in->failed;
}

/* The last field of this type. Its type is 0 if there is none. */
static inline struct field field_find(struct bytes fields, uint8_t type)
{
	struct field field, found = { 0 };

	for (struct cursor in = cursor_of(fields); field_next(&in, &field);)
		found = field.type == type ? field : found;
	return found;
}

static inline void field_put(struct buf *out, uint8_t type, struct bytes value)
{
	buf_put_u8(out, type);
	buf_put_blob(out, value);
}

/* Write the value next, then pass the result to buf_wrap_blob(). */
static inline size_t field_begin(struct buf *out, uint8_t type)
{
	buf_put_u8(out, type);
	return out->size;
}

#endif
