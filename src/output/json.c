#include "output/json.h"

#include <json.h>
#include <math.h>
#include <sodium.h>
#include <stdio.h>

#include "base/buf.h"
#include "base/escape.h"
#include "base/memory.h"

bool bytes_are_text(struct bytes text)
{
	while (text.size > 0) {
		size_t length = utf8_length(text);

		if (length == 0)
			return false;
		text = bytes_of(text.data + length, text.size - length);
	}
	return true;
}

static json_object *new_string(struct bytes text)
{
	return json_object_new_string_len(text.size ? (const char *)text.data : "", (int)text.size);
}

/* Text is meant to be UTF-8, and the JSON must be valid even if it is not. */
json_object *json_text(struct bytes text)
{
	if (bytes_are_text(text))
		return new_string(text);

	char *escaped = mem_alloc(ESCAPED_SIZE(text.size));
	json_object *object =
		json_object_new_string(escape(escaped, ESCAPED_SIZE(text.size), text));

	free(escaped);
	return object;
}

static json_object *new_base64(struct bytes raw)
{
	size_t size = sodium_base64_encoded_len(raw.size, sodium_base64_VARIANT_ORIGINAL);
	char *text = mem_alloc(size);
	json_object *object = json_object_new_string(
		sodium_bin2base64(text, size, raw.data, raw.size, sodium_base64_VARIANT_ORIGINAL));

	free(text);
	return object;
}

/* Keeps the daemon's digits. */
static json_object *new_real(struct bytes digits)
{
	char *text = mem_copy(digits.data, digits.size);
	json_object *object = json_object_new_double_s(strtod(text, NULL), text);

	free(text);
	return object;
}

static json_object *new_figure(double figure)
{
	char digits[FIGURE_TEXT_MAX];

	if (isnan(figure))
		return NULL;
	if (figure == floor(figure))
		return json_object_new_int64((int64_t)figure);
	snprintf(digits, sizeof(digits), "%.9g", figure);
	return json_object_new_double_s(figure, digits);
}

static json_object *new_words(struct reply words)
{
	json_object *array = json_object_new_array();
	struct reply word;

	while (reply_next(&words, &word))
		json_object_array_add(array, json_text(word.bytes));
	return array;
}

static json_object *new_bytes(struct bytes raw)
{
	return bytes_are_text(raw) ? new_string(raw) : new_base64(raw);
}

static json_object *new_pairs(struct reply pairs)
{
	json_object *object = json_object_new_object();

	for (struct reply name, value; reply_next(&pairs, &name) && reply_next(&pairs, &value);) {
		json_object *key = json_text(name.bytes);

		json_object_object_add(object, json_object_get_string(key), new_bytes(value.bytes));
		json_object_put(key);
	}
	return object;
}

static json_object *new_base64_names(struct reply pairs)
{
	json_object *array = json_object_new_array();

	for (struct reply name, value; reply_next(&pairs, &name) && reply_next(&pairs, &value);) {
		if (!bytes_are_text(value.bytes))
			json_object_array_add(array, json_text(name.bytes));
	}
	return array;
}

/* Rows are left for the caller to add. */
static json_object *new_value(const struct output_value *described)
{
	enum field_type type = described->field.type;
	struct reply value = described->reply;

	if (type == FIELD_FIGURE)
		return new_figure(described->figure);
	if (type == FIELD_ROWS)
		return json_object_new_array();
	if (type == FIELD_WORDS)
		return new_words(value);
	if (value.type == REPLY_NIL)
		return NULL;
	switch (type) {
	case FIELD_TEXT:
		return json_text(value.bytes);
	case FIELD_BYTES:
		return new_bytes(value.bytes);
	case FIELD_PAIRS:
		return new_pairs(value);
	case FIELD_REAL:
		return new_real(value.bytes);
	case FIELD_FLAG:
		return json_object_new_boolean(value.integer != 0);
	default:
		return json_object_new_int64(value.integer);
	}
}

static void add_encoding(json_object *object, const struct output_field *field, struct reply value)
{
	bool pairs = field->type == FIELD_PAIRS;
	struct buf name = { 0 };

	buf_printf(&name, "%s_%s", field->key, pairs ? "base64" : "encoding");
	json_object_object_add(
		object, (const char *)name.data,
		pairs ? new_base64_names(value)
		      : json_object_new_string(bytes_are_text(value.bytes) ? "utf-8" : "base64"));
	buf_free(&name);
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than the fields, which are constants. */
json_object *json_add_row(json_object *object, const struct records *records, size_t row)
{
	for (size_t column = 0; column < records->columns; column++) {
		const struct output_value *value = records_value(records, row, column);
		const struct output_field *field = &value->field;

		if (field->rare && value->reply.type == REPLY_NIL)
			continue;

		json_object *member = new_value(value);

		for (struct reply rows = value->reply, each;
		     field->type == FIELD_ROWS && reply_next(&rows, &each);)
			json_object_array_add(member, json_record(NULL, each, field->columns));
		json_object_object_add(object, field->key, member);
		if (field->type == FIELD_BYTES || field->type == FIELD_PAIRS)
			add_encoding(object, field, value->reply);
	}
	return object;
}

json_object *json_record(const char *kind, struct reply record, const struct output_field *fields)
{
	json_object *object = json_object_new_object();
	struct records one = { 0 };

	if (kind)
		json_object_object_add(object, "kind", json_object_new_string(kind));
	records_add(&one, record, fields);
	json_add_row(object, &one, 0);
	free(one.values);
	return object;
}
/* NOLINTEND(misc-no-recursion) */

/* JSON leaves the controls from U+007F to U+009F as they are, and terminals obey some of them. */
static void put_escaped(struct buf *out, const char *json)
{
	for (const uint8_t *at = (const uint8_t *)json; *at; at++) {
		size_t plain = strcspn((const char *)at, "\x7f\xc2");

		buf_put(out, bytes_of(at, plain));
		at += plain;
		if (*at == '\0')
			return;
		if (*at == 0xc2 && (at[1] < 0x80 || at[1] > 0x9f))
			buf_put_u8(out, *at);
		else
			buf_printf(out, "\\u%04x", *at == 0xc2 ? *++at : *at);
	}
}

void json_write(struct buf *out, json_object *object, bool indented)
{
	int style = indented ? JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED : 0;

	put_escaped(out,
	            json_object_to_json_string_ext(object, style | JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}

void json_print(json_object *object, bool indented, const char *end)
{
	struct buf text = { 0 };

	json_write(&text, object, indented);
	fwrite(text.data, 1, text.size, stdout);
	fputs(end, stdout);
	buf_free(&text);
}
