#include "wire/control.h"

static void write_hello(struct buf *out, const struct hello *hello)
{
	size_t start = field_begin(out, FIELD_HELLO);

	buf_put_u8(out, hello->flags);
	buf_put_u64(out, hello->to_session);
	buf_put_u64(out, hello->token);
	buf_put_u64(out, hello->echo);
	buf_put_u16(out, hello->mtu);
	buf_put_u8(out, hello->routing);
	buf_put_blob(out, bytes_of_string(hello->name));
	if (hello->stamp != 0 || hello->stamp_echo != 0) {
		buf_put_varint(out, hello->stamp);
		buf_put_varint(out, hello->stamp_echo);
	}
	buf_wrap_blob(out, start);
	if (hello->level > 0)
		field_put(out, FIELD_LEVEL, bytes_of(&hello->level, 1));
}

static void read_hello(struct cursor *in, struct hello *hello)
{
	hello->flags = cursor_u8(in);
	hello->to_session = cursor_u64(in);
	hello->token = cursor_u64(in);
	hello->echo = cursor_u64(in);
	hello->mtu = cursor_u16(in);
	hello->routing = cursor_u8(in);
	cursor_string(in, hello->name, sizeof(hello->name));
	if (cursor_more(in)) {
		hello->stamp = cursor_bounded(in, UINT32_MAX);
		hello->stamp_echo = cursor_bounded(in, UINT32_MAX);
	}
	if (hello->token == 0 || hello->mtu < LINK_MTU_MIN)
		cursor_fail(in);
}

static void write_part(struct buf *out, const struct control *control)
{
	size_t start = field_begin(out, FIELD_BROADCAST_PART);

	buf_put_u16(out, control->span.total);
	buf_put_u16(out, control->span.offset);
	buf_put(out, control->broadcast);
	buf_wrap_blob(out, start);
}

static void read_part(struct cursor *in, struct control *control)
{
	struct span *span = &control->span;

	span->total = cursor_u16(in);
	span->offset = cursor_u16(in);
	control->broadcast = in->rest;
	if (span->total > WIRE_BROADCAST_MAX || span->offset + in->rest.size > span->total)
		cursor_fail(in);
}

void control_write(struct buf *out, const struct control *control)
{
	if (control->id != 0) {
		size_t start = field_begin(out, FIELD_ID);

		buf_put_u64(out, control->id);
		buf_wrap_blob(out, start);
	}
	if (control->has_hello)
		write_hello(out, &control->hello);
	if (control->notice.size > 0)
		field_put(out, FIELD_NOTICE, control->notice);
	if (control->state.size > 0)
		field_put(out, FIELD_STATE, control->state);
	if (control->span.total > 0)
		write_part(out, control);
	else if (control->broadcast.size > 0)
		field_put(out, FIELD_BROADCAST, control->broadcast);
	if (control->goodbye)
		field_put(out, FIELD_GOODBYE, NO_BYTES);
	if (control->solicit)
		field_put(out, FIELD_SOLICIT, NO_BYTES);
}

static bool read_field(struct control *out, struct field field)
{
	struct cursor in = cursor_of(field.value);

	switch (field.type) {
	case FIELD_ID:
		out->id = cursor_u64(&in);
		break;
	case FIELD_HELLO:
		out->has_hello = true;
		read_hello(&in, &out->hello);
		break;
	case FIELD_LEVEL:
		out->hello.level = cursor_u8(&in);
		break;
	case FIELD_NOTICE:
		out->notice = field.value;
		return field.value.size <= WIRE_NOTICE_MAX;
	case FIELD_STATE:
		out->state = field.value;
		break;
	case FIELD_BROADCAST:
		out->broadcast = field.value;
		out->span = (struct span){ 0 };
		break;
	case FIELD_BROADCAST_PART:
		read_part(&in, out);
		break;
	case FIELD_GOODBYE:
		out->goodbye = true;
		break;
	case FIELD_SOLICIT:
		out->solicit = true;
		break;
	default:
		break;
	}
	return !in.failed;
}

bool control_read(struct control *out, struct bytes body)
{
	struct cursor in = cursor_of(body);
	struct field field;

	*out = (struct control){ 0 };
	while (field_next(&in, &field)) {
		if (!read_field(out, field))
			return false;
	}
	return !in.failed && (out->id != 0 || !out->has_hello);
}
