#include "output/output.h"

#include <ctype.h>
#include <stdio.h>

#include "base/memory.h"
#include "output/json.h"

#define GAP         2
#define PROSE_WIDTH 79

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

static bool is_shown(const struct output_value *value)
{
	return value->field.label && value->field.type != FIELD_ROWS && !value->hidden;
}

static size_t margin_of(const struct output *output)
{
	return output->titled ? GAP : 0;
}

bool output_facts(const struct output *output, const struct records *record)
{
	const struct output_value *value, *end = record->values + record->count;
	struct buf line = { 0 };
	size_t width = 0;

	for (value = record->values; value < end; value++) {
		if (is_shown(value))
			width = MAX(width, strlen(value->field.label) + GAP);
	}
	for (value = record->values; value < end; value++) {
		if (!is_shown(value))
			continue;
		pad(&line, margin_of(output));
		buf_printf(&line, "%-*s", (int)width, value->field.label);
		value_format(&line, value, output->terminal);
		print_line(&line);
	}
	return width > 0;
}

/* Line 0 is the heading. */
static void format_entry(const struct output *output, struct buf *out, const struct records *table,
                         size_t line, size_t column)
{
	out->size = 0;
	if (line > 0) {
		value_format(out, records_value(table, line - 1, column), output->terminal);
		return;
	}
	for (const char *c = table->values[column].field.label; *c; c++)
		buf_put_u8(out, (uint8_t)(output->titled ? *c : toupper((unsigned char)*c)));
}

/* Adds a column to all the lines, if any record shows it. Returns where the next one starts. */
static size_t add_column(const struct output *output, struct buf *lines,
                         const struct records *table, size_t column, size_t start)
{
	size_t rows = records_rows(table), width = 0;
	bool shown = false, right = table->values[column].field.type == FIELD_FIGURE;
	struct buf entry = { 0 };

	for (size_t row = 0; row < rows; row++)
		shown |= is_shown(records_value(table, row, column));
	if (!shown || !table->values[column].field.label)
		return start;
	for (size_t i = 0; i <= rows; i++) {
		format_entry(output, &entry, table, i, column);
		width = MAX(width, width_of(&entry));
	}
	for (size_t i = 0; i <= rows; i++) {
		format_entry(output, &entry, table, i, column);
		pad(&lines[i], start + (right ? width - width_of(&entry) : 0));
		buf_put(&lines[i], buf_bytes(&entry));
	}
	buf_free(&entry);
	return start + width + GAP;
}

void output_table(const struct output *output, const struct records *table)
{
	struct buf *lines = mem_alloc((records_rows(table) + 1) * sizeof(*lines));
	size_t start = margin_of(output);

	for (size_t column = 0; column < table->columns; column++)
		start = add_column(output, lines, table, column, start);
	for (size_t i = 0; i <= records_rows(table); i++)
		print_line(&lines[i]);
	free(lines);
}

void output_record(const struct output *output, struct reply record,
                   const struct output_field *fields)
{
	if (output->json) {
		json_print(json_record(NULL, record, fields), output->terminal, "\n");
		return;
	}

	struct records facts = { 0 };

	records_add(&facts, record, fields);

	bool any_facts = output_facts(output, &facts);

	for (const struct output_field *field = fields; field->key; field++) {
		struct reply rows = reply_field(record, field->key), row;
		struct records table = { 0 };

		if (field->type != FIELD_ROWS || !field->label || rows.bytes.size == 0)
			continue;
		while (reply_next(&rows, &row))
			records_add(&table, row, field->columns);
		if (any_facts)
			putchar('\n');
		output_table(output, &table);
		free(table.values);
	}
	free(facts.values);
}

void output_line(const struct output *output, struct reply record,
                 const struct output_field *fields)
{
	struct records one = { 0 };
	struct buf line = { 0 };

	if (output->json) {
		json_print(json_record(NULL, record, fields), false, "\n");
		return;
	}
	records_add(&one, record, fields);
	for (size_t i = 0; i < one.count; i++) {
		if (!fields[i].label || one.values[i].reply.type == REPLY_NIL)
			continue;
		if (i > 0)
			buf_put_u8(&line, '\t');
		value_format(&line, &one.values[i], output->terminal);
	}
	/* A value that came from echo brings its own newline. */
	if (line.size > 0 && line.data[line.size - 1] == '\n')
		line.size--;
	print_line(&line);
	free(one.values);
}

void output_item(struct output *output, struct reply record, const struct output_field *fields)
{
	if (output->json) {
		fputs(output->items == 0 ? "{\"items\":[\n" : ",\n", stdout);
		json_print(json_record(NULL, record, fields), false, "");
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

void output_wrapped(struct bytes text, size_t width, const char *indent)
{
	size_t start = 0, space = 0;

	for (size_t i = 0; i < text.size; i++) {
		if (text.data[i] == ' ')
			space = i;
		if (i - start >= width && space > start) {
			printf("%.*s\n%s", (int)(space - start), (const char *)text.data + start,
			       indent);
			start = space + 1;
		}
	}
	if (start < text.size)
		fwrite(text.data + start, 1, text.size - start, stdout);
	putchar('\n');
}

void output_paragraph(const struct output *output, struct bytes text)
{
	struct buf line = { 0 };

	text_format(&line, text, output->terminal);
	putchar('\n');
	output_wrapped(buf_bytes(&line), output->terminal ? PROSE_WIDTH : SIZE_MAX, "");
	buf_free(&line);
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
