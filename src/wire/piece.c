#include "wire/piece.h"

void piece_write(struct buf *out, const struct piece *piece)
{
	bool whole = piece->data.size == piece->total;
	size_t start = field_begin(out, whole ? FIELD_WHOLE : FIELD_PART);

	buf_put_u16(out, piece->number);
	if (!whole) {
		buf_put_u16(out, piece->message);
		buf_put_varint(out, piece->total);
		buf_put_varint(out, piece->offset);
	}
	buf_put(out, piece->data);
	buf_wrap_blob(out, start);
}

bool piece_read(struct piece *out, struct field field)
{
	struct cursor in = cursor_of(field.value);

	*out = (struct piece){ .number = cursor_u16(&in) };
	if (field.type == FIELD_PART) {
		out->message = cursor_u16(&in);
		out->total = cursor_bounded(&in, WIRE_MESSAGE_MAX);
		out->offset = cursor_bounded(&in, out->total);
	} else if (field.type == FIELD_WHOLE) {
		out->message = out->number;
		out->total = (uint32_t)in.rest.size;
	}
	out->data = in.rest;
	return out->data.size > 0 && out->data.size <= out->total - out->offset;
}

static void write_age(struct buf *out, usec_t age)
{
	size_t start = field_begin(out, FIELD_ACK_AGE);

	buf_put_u16(out, (uint16_t)MIN(age / MILLISECOND, UINT16_MAX));
	buf_wrap_blob(out, start);
}

void ack_write(struct buf *out, struct ack ack)
{
	/* Beside a longer bitmap it would leave no room for a full piece. */
	if (ack.age > 0 && ack.ahead <= UINT32_MAX)
		write_age(out, ack.age);

	size_t start = field_begin(out, FIELD_ACK);

	buf_put_u16(out, ack.next);
	for (; ack.ahead != 0; ack.ahead >>= 8)
		buf_put_u8(out, (uint8_t)ack.ahead);
	buf_wrap_blob(out, start);
}

bool ack_read(struct ack *out, struct field field)
{
	struct cursor in = cursor_of(field.value);
	uint16_t first = cursor_u16(&in);

	*out = (struct ack){ .next = first,
		             .age = field.type == FIELD_ACK_AGE ? first * MILLISECOND : out->age };
	for (unsigned shift = 0; shift < PIECE_WINDOW && cursor_more(&in); shift += 8)
		out->ahead |= (uint64_t)cursor_u8(&in) << shift;
	return field.type == FIELD_ACK && !in.failed;
}
