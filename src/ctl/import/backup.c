#include "ctl/import/backup.h"

#include <inttypes.h>
#include <sodium.h>

#include "base/units.h"
#include "ctl/csv/row.h"
#include "output/json_parse.h"
#include "resp/resp.h"
#include "store/record.h"
#include "table/options.h"

/* JSON may take six bytes for one. */
#define LINE_BYTES_MAX (6 * VALUE_MAX + 4 * KIB)

static const char *const kinds[] = {
	[ENTRY_VALUE] = "value", [ENTRY_EVENT] = "event",   [ENTRY_ROW] = "row",
	[ENTRY_TABLE] = "table", [ENTRY_BACKUP] = "backup", [ENTRY_SEAL] = "seal",
};

/* Each reader returns what is wrong, or NULL. */
typedef const char *complaint;

static struct bytes text_of(json_object *string)
{
	if (!json_object_is_type(string, json_type_string))
		return bytes_of_string(string ? json_object_get_string(string) : "");
	return bytes_of(json_object_get_string(string), (size_t)json_object_get_string_len(string));
}

static bool is_text(json_object *object, const char *text)
{
	return bytes_equal(text_of(object), bytes_of_string(text));
}

static complaint decode(json_object *string, bool base64, struct buf *out)
{
	struct bytes text = text_of(string);
	size_t size = 0;

	if (!base64) {
		buf_put(out, text);
		return NULL;
	}

	int status = sodium_base642bin(buf_extend(out, text.size + 1), text.size + 1,
	                               (const char *)text.data, text.size, NULL, &size, NULL,
	                               sodium_base64_VARIANT_ORIGINAL);

	out->size -= text.size + 1 - size;
	return status == 0 ? NULL : "its base64 is damaged";
}

static complaint read_bytes(json_object *line, const char *key, const char *encoding_key,
                            struct buf *out)
{
	json_object *string = json_object_object_get(line, key);
	json_object *encoding = json_object_object_get(line, encoding_key);

	if (!json_object_is_type(string, json_type_string))
		return "it needs the strings \"name\" and \"value\"";
	if (encoding && !is_text(encoding, "utf-8") && !is_text(encoding, "base64"))
		return "an encoding must be \"utf-8\" or \"base64\"";
	return decode(string, is_text(encoding, "base64"), out);
}

static complaint read_record(json_object *line, struct entry *entry)
{
	struct buf name = { 0 };
	complaint wrong = read_bytes(line, "name", "name_encoding", &name);

	if (!wrong)
		wrong = read_bytes(line, "value", "value_encoding", &entry->value);
	if (name.size > 0)
		buf_put(&entry->key, name_key(buf_bytes(&name)));
	buf_free(&name);
	buf_put(&entry->version, text_of(json_object_object_get(line, "version")));
	if (!wrong && (entry->key.size == 0 || entry->key.size > KEY_MAX))
		return "a key must have 1 to 255 bytes";
	if (!wrong && entry->kind == ENTRY_EVENT && entry->version.size == 0)
		return "an event needs its \"version\", or it could be restored twice";
	if (!wrong && entry->value.size > VALUE_MAX)
		return "a value may have 256 KiB";
	return wrong;
}

static bool is_listed(json_object *array, const char *name)
{
	size_t count =
		json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;

	for (size_t i = 0; i < count; i++) {
		if (is_text(json_object_array_get_idx(array, i), name))
			return true;
	}
	return false;
}

static complaint read_row(json_object *line, struct entry *entry)
{
	json_object *columns = json_object_object_get(line, "columns");
	json_object *encoded = json_object_object_get(line, "columns_base64");
	json_object_iter column;

	if (!json_object_is_type(columns, json_type_object) ||
	    json_object_object_length(columns) == 0)
		return "it needs the object \"columns\"";
	buf_put(&entry->version, text_of(json_object_object_get(line, "id")));
	json_object_object_foreachC(columns, column)
	{
		size_t start = entry->words.size;

		if (!json_object_is_type(column.val, json_type_string) || strchr(column.key, '='))
			return "a column must be a string, and have no \"=\" in its name";
		buf_printf(&entry->words, "%s=", column.key);

		complaint wrong = decode(column.val, is_listed(encoded, column.key), &entry->words);

		if (wrong)
			return wrong;
		buf_wrap_blob(&entry->words, start);
	}
	return NULL;
}

static void read_option(json_object *line, enum table_option option, struct buf *words)
{
	char key[UNITS_TEXT_MAX];

	snprintf(key, sizeof(key), "%s%s", option_name(option), option == OPTION_TTL ? "_ms" : "");
	for (char *dash; (dash = strchr(key, '-'));)
		*dash = '_';

	json_object *value = json_object_object_get(line, key);

	if (!value)
		return;
	buf_put_blob(words, bytes_of_string(option_name(option)));

	size_t start = words->size;

	buf_printf(words, "%s%s", json_object_get_string(value), option == OPTION_TTL ? "ms" : "");
	buf_wrap_blob(words, start);
}

static void read_dimension(json_object *dimension, struct buf *words)
{
	static const char *const parts[] = { "name", "min", "max" };

	buf_put_blob(words, bytes_of_string("dim"));

	size_t start = words->size;

	for (size_t i = 0; i < COUNT_OF(parts); i++) {
		if (i > 0)
			buf_put_u8(words, ':');
		buf_put(words, text_of(json_object_object_get(dimension, parts[i])));
	}
	buf_wrap_blob(words, start);
}

/* A table that was never declared has nothing to restore. */
static complaint read_table(json_object *line, struct entry *entry)
{
	json_object *dimensions = json_object_object_get(line, "dimensions");

	buf_put(&entry->key, text_of(json_object_object_get(line, "table")));
	if (is_text(json_object_object_get(line, "declared"), "false"))
		return NULL;
	for (enum table_option option = 0; option < OPTION_COUNT; option++) {
		/* Release 0.1.0 let a range table have it, to no effect. */
		if (option != OPTION_KEEP ||
		    !is_text(json_object_object_get(line, "placement"), "range"))
			read_option(line, option, &entry->words);
	}
	if (!json_object_is_type(dimensions, json_type_array))
		return NULL;
	for (size_t i = 0; i < json_object_array_length(dimensions); i++)
		read_dimension(json_object_array_get_idx(dimensions, i), &entry->words);
	return NULL;
}

static bool read_time(json_object *line, struct timestamp *out)
{
	json_object *time = json_object_object_get(line, "time");

	*out = (struct timestamp){ .kind = TIME_NONE };
	if (time)
		out->kind = is_text(json_object_object_get(line, "time_unsure"), "true")
		                    ? TIME_UNSURE
		                    : TIME_SURE;
	return !time || parse_time(json_object_get_string(time), &out->ms) == TIME_EXACT;
}

static complaint read_entry(json_object *line, struct entry *entry)
{
	json_object *kind = json_object_object_get(line, "kind");
	json_object *ttl = json_object_object_get(line, "ttl_ms");

	if (!json_object_is_type(line, json_type_object))
		return "it is not one JSON object";
	entry->kind = ENTRY_VALUE;
	while (kind && !is_text(kind, kinds[entry->kind])) {
		if (++entry->kind == COUNT_OF(kinds))
			return "\"kind\" must be value, event, row or table";
	}
	if (entry->kind == ENTRY_TABLE)
		return read_table(line, entry);

	int64_t milliseconds =
		json_object_is_type(ttl, json_type_int) ? json_object_get_int64(ttl) : 0;

	if (ttl && (milliseconds <= 0 || milliseconds > DURATION_MAX / MILLISECOND))
		return "\"ttl_ms\" must be null, or a whole number from 1 to 100 years";
	entry->ttl_ms = (uint64_t)milliseconds;
	if (!read_time(line, &entry->time))
		return "\"time\" must be null, or ISO 8601 with a zone";
	if (entry->kind > ENTRY_TABLE)
		return NULL;
	return entry->kind == ENTRY_ROW ? read_row(line, entry) : read_record(line, entry);
}

static complaint parse_line(struct bytes text, struct entry *entry)
{
	json_object *line = json_parse(text);
	complaint wrong = read_entry(line, entry);

	json_object_put(line);
	return wrong;
}

struct bytes backup_peek_line(struct input *input)
{
	for (size_t want = KIB;; want *= 2) {
		struct bytes window = input_peek(input, want);
		size_t size = line_size(window);

		if (size < window.size || window.size < want || size > LINE_BYTES_MAX)
			return bytes_of(window.data, size);
	}
}

static struct bytes peek_entry(struct input *input)
{
	struct bytes line;

	while ((line = backup_peek_line(input)).size > 0 && line_content(line).size == 0)
		input_skip(input, line.size);
	return line;
}

bool backup_is_sealed(struct input *input)
{
	return bytes_start_with(backup_peek_line(input), bytes_of_string("{\"kind\":\"backup\""));
}

bool backup_recognise(struct input *input, bool takes_rows)
{
	struct bytes text = line_content(peek_entry(input));
	json_object *line = json_parse(text), *kind = json_object_object_get(line, "kind");
	bool found = !takes_rows && bytes_start_with(text, bytes_of_string("{")) &&
	             (!line || kind || json_object_object_get(line, "name"));

	/* Readings may have a kind too, but no time to live. */
	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		found |= is_text(kind, kinds[i]) &&
		         (json_object_object_get_ex(line, "ttl_ms", NULL) ||
		          json_object_object_get(line, i == ENTRY_ROW ? "columns" : "name"));
	json_object_put(line);
	input_rewind(input);
	return found;
}

bool backup_next(struct input *input, struct entry *entry)
{
	struct bytes line = peek_entry(input);

	if (line.size == 0)
		return false;
	entry->line = input_line(input);
	entry->problem.size = entry->key.size = entry->value.size = 0;
	entry->version.size = entry->words.size = 0;

	complaint wrong = line.size > LINE_BYTES_MAX ? "it is too long"
	                                             : parse_line(line_content(line), entry);

	if (wrong)
		buf_printf(&entry->problem, "line %" PRIu64 ": %s", entry->line, wrong);
	do
		input_skip(input, line.size);
	while (input_line(input) == entry->line && (line = backup_peek_line(input)).size > 0);
	return true;
}

void entry_free(struct entry *entry)
{
	buf_free(&entry->problem);
	buf_free(&entry->key);
	buf_free(&entry->value);
	buf_free(&entry->version);
	buf_free(&entry->words);
}
