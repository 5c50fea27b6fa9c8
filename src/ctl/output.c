#include "ctl/output.h"

#include <assert.h>
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/buf.h"
#include "base/escape.h"
#include "base/units.h"
#include "ctl/json.h"

#define SHOWN_MAX   20
#define GAP         2
#define PROSE_WIDTH 79

void output_text(const struct output *output, struct buf *line, struct bytes text)
{
	if (!output->terminal) {
		buf_put(line, text);
		return;
	}

	size_t start = line->size;
	char *space = (char *)buf_extend(line, ESCAPED_SIZE(text.size));

	line->size = start + strlen(escape(space, ESCAPED_SIZE(text.size), text));
}

static void put_words(const struct output *output, struct buf *line, struct reply words)
{
	struct reply word;

	for (const char *comma = ""; reply_next(&words, &word); comma = ", ") {
		buf_printf(line, "%s", comma);
		output_text(output, line, word.bytes);
	}
}

static void put_number(const struct output *output, struct buf *line, int64_t number,
                       const struct field *field)
{
	char text[UNITS_TEXT_MAX];

	if (number == 0 && field->if_zero) {
		buf_printf(line, "%s", field->if_zero);
	} else if (field->type == FIELD_FLAG) {
		buf_printf(line, "%s", number ? "yes" : "no");
	} else if (field->type == FIELD_SIZE && output->terminal) {
		buf_printf(line, "%s", format_size(text, (uint64_t)number));
	} else if (field->type == FIELD_DURATION) {
		usec_t span = MIN(number, DURATION_MAX / MILLISECOND) * MILLISECOND;

		if (output->terminal && span > 10 * SECOND)
			span -= span % SECOND;
		buf_printf(line, "%s", format_duration(text, span));
	} else {
		buf_printf(line, "%" PRId64, number);
	}
}

static bool applies(const struct field *field, struct reply record)
{
	if (field->optional)
		return reply_field(record, field->key).type != REPLY_NIL;
	return !field->placement || reply_is(reply_field(record, "placement"), field->placement);
}

static void put_value(const struct output *output, struct buf *line, struct reply record,
                      const struct field *field)
{
	struct reply value = reply_field(record, field->key);

	if (value.type == REPLY_NIL || !applies(field, record))
		buf_put_u8(line, '-');
	else if (value.type == REPLY_INTEGER)
		put_number(output, line, value.integer, field);
	else if (value.type == REPLY_ARRAY)
		put_words(output, line, value);
	else
		output_text(output, line, value.bytes);
}

/* In characters, which is close enough to columns for the names of nodes. */
static size_t width_of(const struct buf *line)
{
	size_t width = 0;

	for (size_t i = 0; i < line->size; i++)
		width += (line->data[i] & 0xc0) != 0x80;
	return width;
}

static void pad(struct buf *line, size_t width)
{
	for (size_t have = width_of(line); have < width; have++)
		buf_put_u8(line, ' ');
}

static void print_line(struct buf *line)
{
	buf_put_u8(line, '\n');
	fwrite(line->data, 1, line->size, stdout);
	buf_free(line);
}

struct layout {
	const struct field *columns[SHOWN_MAX];
	size_t starts[SHOWN_MAX + 1];
	size_t count;
};

static bool has_line(const struct field *field, struct reply record)
{
	return field->label && field->type != FIELD_ROWS && applies(field, record);
}

static bool has_column(const struct field *column, struct reply rows)
{
	for (struct reply row; reply_next(&rows, &row);) {
		if (has_line(column, row))
			return true;
	}
	return false;
}

static struct layout lay_out(const struct output *output, struct reply rows,
                             const struct field *columns)
{
	struct layout layout = { 0 };
	struct buf cell = { 0 };

	for (const struct field *column = columns; column->key; column++) {
		if (!has_column(column, rows))
			continue;

		size_t width = strlen(column->label);

		for (struct reply rest = rows, row; reply_next(&rest, &row); cell.size = 0) {
			put_value(output, &cell, row, column);
			width = MAX(width, width_of(&cell));
		}
		assert(layout.count < SHOWN_MAX);
		layout.starts[layout.count + 1] = layout.starts[layout.count] + width + GAP;
		layout.columns[layout.count++] = column;
	}
	buf_free(&cell);
	return layout;
}

static void print_table(const struct output *output, struct reply rows, const struct field *columns)
{
	struct layout layout = lay_out(output, rows, columns);
	struct buf line = { 0 };
	struct reply row;

	for (size_t i = 0; i < layout.count; i++) {
		pad(&line, layout.starts[i]);
		for (const char *c = layout.columns[i]->label; *c; c++)
			buf_put_u8(&line, (uint8_t)toupper((unsigned char)*c));
	}
	print_line(&line);
	while (reply_next(&rows, &row)) {
		for (size_t i = 0; i < layout.count; i++) {
			pad(&line, layout.starts[i]);
			put_value(output, &line, row, layout.columns[i]);
		}
		print_line(&line);
	}
}

static void print_record(const struct output *output, struct reply record,
                         const struct field *fields)
{
	struct buf line = { 0 };
	size_t width = 0;

	for (const struct field *field = fields; field->key; field++) {
		if (has_line(field, record))
			width = MAX(width, strlen(field->label) + GAP);
	}
	for (const struct field *field = fields; field->key; field++) {
		struct reply value = reply_field(record, field->key);

		if (has_line(field, record)) {
			buf_printf(&line, "%-*s", (int)width, field->label);
			put_value(output, &line, record, field);
			print_line(&line);
		} else if (field->type == FIELD_ROWS && field->label && value.bytes.size > 0) {
			if (width > 0)
				putchar('\n');
			print_table(output, value, field->columns);
		}
	}
}

void output_record(const struct output *output, struct reply record, const struct field *fields)
{
	if (output->json) {
		json_print(record, fields, output->terminal);
		putchar('\n');
	} else {
		print_record(output, record, fields);
	}
}

void output_line(const struct output *output, struct reply record, const struct field *fields)
{
	struct buf line = { 0 };

	if (output->json) {
		json_print(record, fields, false);
		putchar('\n');
		return;
	}
	for (const struct field *field = fields; field->key; field++) {
		if (!field->label || reply_field(record, field->key).type == REPLY_NIL)
			continue;
		if (field > fields)
			buf_put_u8(&line, '\t');
		put_value(output, &line, record, field);
	}
	/* A value that came from echo brings its own newline. */
	if (line.size > 0 && line.data[line.size - 1] == '\n')
		line.size--;
	print_line(&line);
}

void output_item(struct output *output, struct reply record, const struct field *fields)
{
	if (output->json) {
		fputs(output->items == 0 ? "{\"items\":[\n" : ",\n", stdout);
		json_print(record, fields, false);
	} else {
		output_line(output, record, fields);
	}
	output->items++;
}

void output_end_items(const struct output *output, bool complete)
{
	if (output->json)
		printf("%s],\"complete\":%s}\n", output->items == 0 ? "{\"items\":[" : "\n",
		       complete ? "true" : "false");
}

static void wrap(struct buf *text)
{
	size_t start = 0, space = 0;

	for (size_t i = 0; i < text->size; i++) {
		if (text->data[i] == ' ')
			space = i;
		if (i - start >= PROSE_WIDTH && space > start) {
			text->data[space] = '\n';
			start = space + 1;
		}
	}
}

void output_paragraph(const struct output *output, struct bytes text)
{
	struct buf line = { 0 };

	output_text(output, &line, text);
	if (output->terminal)
		wrap(&line);
	putchar('\n');
	print_line(&line);
}

struct reply record_of(const struct buf *resp)
{
	struct bytes rest = buf_bytes(resp);
	struct reply record = { 0 };

	reply_parse(&rest, &record);
	return record;
}

void output_done(const struct output *output)
{
	if (output->json)
		puts("{\"ok\":true}");
}
