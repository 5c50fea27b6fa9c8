#include "alfred/protocol.h"

#include <sodium.h>

#include "base/units.h"
#include "resp/resp.h"

#define SOURCE_SIZE      6
#define SOURCE_TEXT_SIZE 17
#define RECORD_HEAD      14

size_t frame_size(struct bytes start)
{
	struct cursor in = cursor_of(start);

	cursor_u16(&in);

	size_t size = FRAME_HEAD + (size_t)cursor_u16(&in);

	return in.failed ? 0 : size;
}

static void write_head(struct buf *out, uint8_t type, uint8_t version, size_t size)
{
	buf_put_u8(out, type);
	buf_put_u8(out, version);
	buf_put_u16(out, (uint16_t)size);
}

static void write_source(struct buf *out, source_t source)
{
	buf_put_u16(out, (uint16_t)(source >> 32));
	buf_put_u32(out, (uint32_t)source);
}

source_t source_read(struct cursor *in)
{
	source_t high = cursor_u16(in);

	return high << 32 | cursor_u32(in);
}

void frame_write(struct buf *out, uint8_t type, struct bytes body)
{
	write_head(out, type, 0, body.size);
	buf_put(out, body);
}

void frame_write_record(struct buf *out, uint16_t id, uint16_t sequence,
                        const struct record *record)
{
	write_head(out, FRAME_RECORD, 0, RECORD_HEAD + record->value.size);
	buf_put_u16(out, id);
	buf_put_u16(out, sequence);
	write_source(out, record->source);
	write_head(out, record->type, record->version, record->value.size);
	buf_put(out, record->value);
}

void frame_write_error(struct buf *out, uint16_t id)
{
	/* alfred sends this one field in the machine's byte order. */
	const uint16_t code = 1;

	write_head(out, FRAME_ERROR, 0, sizeof(id) + sizeof(code));
	buf_put_u16(out, id);
	buf_put(out, bytes_of(&code, sizeof(code)));
}

void frame_write_change(struct buf *out, const struct record *record)
{
	write_head(out, FRAME_CHANGE, 0, 1 + SOURCE_SIZE);
	buf_put_u8(out, record->type);
	write_source(out, record->source);
}

bool frame_read_record(struct bytes body, struct record *out)
{
	struct cursor in = cursor_of(body);

	cursor_u32(&in);
	out->source = source_read(&in);
	out->type = cursor_u8(&in);
	out->version = cursor_u8(&in);
	out->value = cursor_take(&in, cursor_u16(&in));
	return !in.failed;
}

bool source_parse(struct bytes text, source_t *out)
{
	uint8_t octets[SOURCE_SIZE];
	size_t size = 0;

	if (text.size != SOURCE_TEXT_SIZE ||
	    sodium_hex2bin(octets, sizeof(octets), (const char *)text.data, text.size, ":", &size,
	                   NULL) != 0)
		return false;

	struct cursor in = cursor_of(bytes_of(octets, size));

	*out = source_read(&in);
	return !in.failed;
}

void record_write_prefix(struct buf *out, const char *table, uint8_t type)
{
	buf_printf(out, "%s/%u/", table, type);
}

void record_write_name(struct buf *out, const char *table, const struct record *record)
{
	record_write_prefix(out, table, record->type);
	for (int shift = 40; shift >= 0; shift -= 8)
		buf_printf(out, "%02x%s", (unsigned)(record->source >> shift & 0xff),
		           shift ? ":" : "");
}

void record_write_value(struct buf *out, const struct record *record)
{
	buf_put_u8(out, record->version);
	buf_put_u8(out, record->changed);
	buf_put(out, record->value);
}

bool record_from_item(struct reply item, struct record *out)
{
	struct bytes key = name_key(reply_field(item, "name").bytes);
	struct cursor in = cursor_of(reply_field(item, "value").bytes);
	char digits[sizeof("255")] = "";
	uint64_t type;

	if (name_table(key).size >= sizeof(digits))
		return false;
	bytes_copy(digits, name_table(key));
	out->version = cursor_u8(&in);
	out->changed = cursor_u8(&in) != 0;
	out->value = in.rest;
	if (in.failed || FRAME_HEAD + RECORD_HEAD + out->value.size > FRAME_MAX ||
	    !parse_count(digits, &type) || type >= DATA_TYPES)
		return false;
	out->type = (uint8_t)type;
	return source_parse(name_key(key), &out->source);
}
