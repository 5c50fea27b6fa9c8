#include "resp/reply.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/cursor.h"
#include "base/units.h"

/* A reply without its elements. */
struct header {
	struct reply reply;
	uint64_t elements;
};

static enum reply_verdict take_string(struct cursor *in, uint64_t size, struct reply *out)
{
	if (in->rest.size < size + 2)
		return REPLY_INCOMPLETE;
	*out = (struct reply){ .type = REPLY_STRING, .bytes = cursor_take(in, (size_t)size) };
	return memcmp(cursor_take(in, 2).data, "\r\n", 2) == 0 ? REPLY_WHOLE : REPLY_MALFORMED;
}

static enum reply_verdict take_header(struct cursor *in, struct header *out)
{
	const uint8_t *end = cursor_more(in) ? memchr(in->rest.data, '\n', in->rest.size) : NULL;

	*out = (struct header){ 0 };
	if (!end)
		return REPLY_INCOMPLETE;
	if (end - in->rest.data < 2 || end[-1] != '\r')
		return REPLY_MALFORMED;

	uint8_t type = cursor_u8(in);
	struct bytes line = cursor_take(in, (size_t)(end - in->rest.data) - 1);
	int64_t number;

	cursor_take(in, 2);
	if (type == '+' || type == '-') {
		out->reply = (struct reply){ type == '+' ? REPLY_STRING : REPLY_ERROR, 0, line };
		return REPLY_WHOLE;
	}
	if (type == '_' && line.size == 0)
		return REPLY_WHOLE;
	if (!parse_integer(line, &number))
		return REPLY_MALFORMED;
	if (type == ':') {
		out->reply = (struct reply){ .type = REPLY_INTEGER, .integer = number };
		return REPLY_WHOLE;
	}
	if ((type != '$' && type != '*' && type != '%') || number < -1 || number > UINT32_MAX)
		return REPLY_MALFORMED;
	if (number >= 0 && type == '$')
		return take_string(in, (uint64_t)number, &out->reply);
	if (number >= 0)
		*out = (struct header){ { .type = REPLY_ARRAY },
			                (uint64_t)number * (type == '%' ? 2 : 1) };
	return REPLY_WHOLE;
}

enum reply_verdict reply_parse(struct bytes *input, struct reply *out)
{
	struct cursor in = cursor_of(*input);
	struct header first, inner;
	enum reply_verdict verdict = take_header(&in, &first);
	struct bytes elements = in.rest;

	/* Nested arrays only add to what is owed, so no depth can overflow the stack. */
	for (uint64_t owed = first.elements; owed > 0 && verdict == REPLY_WHOLE; owed--) {
		verdict = take_header(&in, &inner);
		owed += inner.elements;
	}
	if (verdict != REPLY_WHOLE)
		return verdict;
	*out = first.reply;
	if (out->type == REPLY_ARRAY)
		out->bytes = bytes_of(elements.data, elements.size - in.rest.size);
	*input = in.rest;
	return REPLY_WHOLE;
}

bool reply_next(struct reply *array, struct reply *element)
{
	return array->type == REPLY_ARRAY && reply_parse(&array->bytes, element) == REPLY_WHOLE;
}

struct reply reply_field(struct reply fields, const char *name)
{
	struct reply key, value;

	while (reply_next(&fields, &key) && reply_next(&fields, &value)) {
		if (reply_is(key, name))
			return value;
	}
	return (struct reply){ 0 };
}

bool reply_is(struct reply reply, const char *text)
{
	return bytes_equal(reply.bytes, bytes_of_string(text));
}

double reply_real(struct reply reply)
{
	char text[UNITS_TEXT_MAX];

	snprintf(text, sizeof(text), "%.*s", REPLY_TEXT(reply));
	return strtod(text, NULL);
}

struct reply reply_keep(struct reply reply, struct buf *store)
{
	store->size = 0;
	buf_put(store, reply.bytes);
	reply.bytes = buf_bytes(store);
	return reply;
}
