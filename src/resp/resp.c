#include "resp/resp.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/escape.h"

#define HEADER_MAX 24 /* a type, a sign, 19 digits and CRLF */
#define ERROR_MAX  512
#define PLAIN_TEXT "txt:"

static const struct bytes line_end = { (const uint8_t *)"\r\n", 2 };

/* Every reply has one of these, and printf would cost more than the rest of a GET. */
static struct bytes format_header(uint8_t space[HEADER_MAX], char type, int64_t number)
{
	uint8_t *at = space + HEADER_MAX;
	uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;

	*--at = '\n';
	*--at = '\r';
	do {
		*--at = (uint8_t)('0' + rest % 10);
		rest /= 10;
	} while (rest > 0);
	if (number < 0)
		*--at = '-';
	*--at = (uint8_t)type;
	return bytes_of(at, (size_t)(space + HEADER_MAX - at));
}

static void put_header(struct buf *out, char type, int64_t number)
{
	uint8_t space[HEADER_MAX];

	buf_put(out, format_header(space, type, number));
}

static void put_line(struct buf *out, char type, const char *text)
{
	buf_put_u8(out, (uint8_t)type);
	buf_put(out, bytes_of_string(text));
	buf_put(out, line_end);
}

void resp_ok(struct buf *out)
{
	buf_put(out, bytes_of_string("+OK\r\n"));
}

void resp_simple(struct buf *out, const char *text)
{
	put_line(out, '+', text);
}

void resp_integer(struct buf *out, int64_t number)
{
	put_header(out, ':', number);
}

void resp_bulk(struct buf *out, struct bytes bytes)
{
	put_header(out, '$', (int64_t)bytes.size);
	buf_put(out, bytes);
	buf_put(out, line_end);
}

void resp_nil(struct buf *out)
{
	buf_put(out, bytes_of_string("_\r\n"));
}

void resp_verbatim(struct buf *out, struct bytes text)
{
	put_header(out, '=', (int64_t)(text.size + strlen(PLAIN_TEXT)));
	buf_put(out, bytes_of_string(PLAIN_TEXT));
	buf_put(out, text);
	buf_put(out, line_end);
}

void resp_text(struct buf *out, const char *text)
{
	if (text)
		resp_bulk(out, bytes_of_string(text));
	else
		resp_nil(out);
}

void resp_error(struct buf *out, const char *format, ...)
{
	char raw[ERROR_MAX];
	char line[ESCAPED_SIZE(ERROR_MAX)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	put_line(out, '-', escape(line, sizeof(line), bytes_of_string(raw)));
}

void resp_array(struct buf *out, size_t count)
{
	put_header(out, '*', (int64_t)count);
}

void resp_map(struct buf *out, size_t count)
{
	put_header(out, '%', (int64_t)count);
}

void resp_push(struct buf *out, size_t count)
{
	put_header(out, '>', (int64_t)count);
}

void resp_downgrade(struct buf *out, struct bytes values)
{
	if (values.size == 0)
		return;

	const uint8_t *end = values.data + values.size;

	for (const uint8_t *at = values.data, *next; at < end; at = next) {
		int64_t number = strchr("$=%>", *at) ? strtol((const char *)at + 1, NULL, 10) : 0;
		const uint8_t *body = (const uint8_t *)memchr(at, '\n', (size_t)(end - at)) + 1;

		next = (*at == '$' || *at == '=') && number >= 0 ? body + number + line_end.size
		                                                 : body;
		if (*at == '_')
			put_header(out, '$', -1);
		else if (*at == '%' || *at == '>')
			put_header(out, '*', *at == '%' ? 2 * number : number);
		else if (*at == '=')
			resp_bulk(out, bytes_of(body + strlen(PLAIN_TEXT),
			                        (size_t)number - strlen(PLAIN_TEXT)));
		else
			buf_put(out, bytes_of(at, (size_t)(next - at)));
	}
}

NEVER_INLINE struct resp_list resp_list_begin(struct buf *out)
{
	return (struct resp_list){ .out = out, .start = out->size };
}

void resp_list_end(struct resp_list *list)
{
	uint8_t space[HEADER_MAX];
	struct bytes header = format_header(space, list->is_map ? '%' : '*', (int64_t)list->count);
	size_t size = list->out->size - list->start;
	uint8_t *start = buf_extend(list->out, header.size) - size;

	memmove(start + header.size, start, size);
	memcpy(start, header.data, header.size);
}

struct buf *resp_element(struct resp_list *list)
{
	list->count++;
	return list->out;
}

struct buf *resp_field(struct resp_list *list, const char *name)
{
	list->is_map = true;
	resp_text(list->out, name);
	return resp_element(list);
}

void resp_field_text(struct resp_list *list, const char *name, const char *text)
{
	resp_text(resp_field(list, name), text);
}

void resp_field_count(struct resp_list *list, const char *name, uint64_t count)
{
	resp_integer(resp_field(list, name), (int64_t)MIN(count, (uint64_t)INT64_MAX));
}

void resp_field_printf(struct resp_list *list, const char *name, const char *format, ...)
{
	char text[64];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	resp_field_text(list, name, text);
}
