#include "resp/parser.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/cursor.h"

#define LENGTH_DIGITS_MAX 18
#define LENGTH_LINE_MAX   (LENGTH_DIGITS_MAX + 3)

#define TOO_LARGE "the request is too large: a value may have 256 KiB, a whole request 320 KiB"
#define TOO_MANY  "the request has more than 4096 arguments: send them in several"

static enum parse_status fail(struct parsed *out, enum parse_status status, const char *error)
{
	out->error = error;
	return status;
}

/* Reads a line such as "$12\r\n". PARSE_REQUEST means that it was whole. */
static enum parse_status take_length(struct cursor *in, uint8_t type, uint64_t *length)
{
	const uint8_t *line = in->rest.data;
	size_t size = in->rest.size;
	size_t at = 1;

	if (size == 0)
		return PARSE_MORE;
	if (line[0] != type)
		return PARSE_MALFORMED;
	for (*length = 0; at < size && at <= LENGTH_DIGITS_MAX && isdigit(line[at]); at++)
		*length = *length * 10 + (uint64_t)(line[at] - '0');
	if (at < size && (at == 1 || line[at] != '\r'))
		return PARSE_MALFORMED;
	if (at + 2 > size)
		return PARSE_MORE;
	if (line[at + 1] != '\n')
		return PARSE_MALFORMED;
	cursor_take(in, at + 2);
	return PARSE_REQUEST;
}

static enum parse_status take_bulk_length(struct cursor *in, uint64_t *length, struct parsed *out)
{
	return fail(out, take_length(in, '$', length), "expected '$' and a length");
}

static enum parse_status skip(struct parser *parser, struct cursor *in, struct parsed *out)
{
	if (parser->skip_bytes == 0) {
		uint64_t length;
		enum parse_status status = take_bulk_length(in, &length, out);

		if (status != PARSE_REQUEST)
			return status;
		parser->skip_bytes = length + 2;
		parser->skip_args--;
	}
	parser->skip_bytes -= cursor_take(in, (size_t)MIN(parser->skip_bytes, in->rest.size)).size;
	return PARSE_NOTHING;
}

static enum parse_status parse_array(struct parser *parser, struct cursor *in, struct parsed *out)
{
	const uint8_t *start = in->rest.data;
	uint64_t count, length;
	enum parse_status status = take_length(in, '*', &count);

	if (status != PARSE_REQUEST)
		return fail(out, status, "expected a count after '*'");
	if (count > REQUEST_ARGS_MAX) {
		parser->skip_args = count;
		return fail(out, PARSE_REFUSED, TOO_MANY);
	}
	for (; count > 0; count--) {
		status = take_bulk_length(in, &length, out);
		if (status != PARSE_REQUEST)
			return status;
		/* The next argument's length must fit too, or parsing could never end. */
		if ((size_t)(in->rest.data - start) + length + 2 + LENGTH_LINE_MAX >
		    REQUEST_BYTES_MAX) {
			*parser = (struct parser){ length + 2, count - 1 };
			return fail(out, PARSE_REFUSED, TOO_LARGE);
		}
		if (in->rest.size < length + 2)
			return PARSE_MORE;
		out->args[out->count++] = cursor_take(in, (size_t)length);
		if (memcmp(cursor_take(in, 2).data, "\r\n", 2) != 0)
			return fail(out, PARSE_MALFORMED, "a string is not as long as it says");
	}
	return out->count > 0 ? PARSE_REQUEST : PARSE_NOTHING;
}

/* What follows a backslash between double quotes. */
static uint8_t take_escape(struct cursor *line)
{
	static const char letters[] = "nrtba", meanings[] = "\n\r\t\b\a";
	uint8_t letter = cursor_u8(line);
	const uint8_t *next = line->rest.data;
	const char *known = memchr(letters, letter, sizeof(letters) - 1);

	if (letter == 'x' && line->rest.size >= 2 && isxdigit(next[0]) && isxdigit(next[1])) {
		char digits[] = { (char)next[0], (char)next[1], '\0' };

		cursor_take(line, 2);
		return (uint8_t)strtoul(digits, NULL, 16);
	}
	return known ? (uint8_t)meanings[known - letters] : letter;
}

static bool in_arg(const struct cursor *line)
{
	return cursor_more(line) && !isspace(line->rest.data[0]);
}

static void take_quoted(struct cursor *line, struct buf *arg)
{
	uint8_t quote = cursor_u8(line);

	for (uint8_t c = cursor_u8(line); c != quote && !line->failed; c = cursor_u8(line)) {
		if (c == '\\' && quote == '"')
			c = take_escape(line);
		else if (c == '\\' && bytes_start_with(line->rest, bytes_of_string("'")))
			c = cursor_u8(line);
		buf_put_u8(arg, c);
	}
	if (in_arg(line))
		cursor_fail(line);
}

static struct bytes take_arg(struct cursor *line, struct buf *unquoted)
{
	size_t start = unquoted->size;

	if (line->rest.data[0] == '"' || line->rest.data[0] == '\'')
		take_quoted(line, unquoted);
	while (in_arg(line))
		buf_put_u8(unquoted, cursor_u8(line));
	return bytes_of(unquoted->data + start, unquoted->size - start);
}

static enum parse_status parse_inline(struct cursor *in, struct parsed *out)
{
	const uint8_t *end = memchr(in->rest.data, '\n', MIN(in->rest.size, REQUEST_BYTES_MAX));

	if (!end)
		return fail(out, in->rest.size < REQUEST_BYTES_MAX ? PARSE_MORE : PARSE_MALFORMED,
		            TOO_LARGE);

	struct cursor line = cursor_of(cursor_take(in, (size_t)(end - in->rest.data) + 1));

	/* Room for all of it now, so that the arguments do not move. */
	out->unquoted.size = 0;
	buf_extend(&out->unquoted, line.rest.size);
	out->unquoted.size = 0;
	while (cursor_more(&line)) {
		if (!in_arg(&line))
			cursor_u8(&line);
		else if (out->count == REQUEST_ARGS_MAX)
			return fail(out, PARSE_REFUSED, TOO_MANY);
		else
			out->args[out->count++] = take_arg(&line, &out->unquoted);
	}
	if (line.failed)
		return fail(out, PARSE_REFUSED, "unbalanced quotes in the request");
	return out->count > 0 ? PARSE_REQUEST : PARSE_NOTHING;
}

enum parse_status parse_request(struct parser *parser, struct bytes input, struct parsed *out)
{
	struct cursor in = cursor_of(input);
	enum parse_status status;

	out->count = 0;
	if (input.size == 0)
		status = PARSE_MORE;
	else if (parser->skip_bytes > 0 || parser->skip_args > 0)
		status = skip(parser, &in, out);
	else if (input.data[0] == '*')
		status = parse_array(parser, &in, out);
	else
		status = parse_inline(&in, out);
	out->used = status == PARSE_MORE ? 0 : input.size - in.rest.size;
	return status;
}
