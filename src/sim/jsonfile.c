#include "sim/jsonfile.h"

#include <errno.h>
#include <stdio.h>

#include "base/textfile.h"

#define TEXT_MAX (64 * MIB)

static size_t line_at(struct bytes text, size_t offset)
{
	size_t line = 1;

	for (size_t i = 0; i < offset && i < text.size; i++)
		line += text.data[i] == '\n';
	return line;
}

static bool parse_text(struct bytes text, json_object **out, struct buf *error)
{
	json_tokener *tokener = json_tokener_new();
	json_object *value =
		json_tokener_parse_ex(tokener, (const char *)text.data, (int)text.size);
	enum json_tokener_error status = json_tokener_get_error(tokener);
	size_t end = json_tokener_get_parse_end(tokener); /* past any white space */

	json_tokener_free(tokener);
	if (status == json_tokener_success && end >= text.size) {
		*out = value;
		return true;
	}
	if (status == json_tokener_continue)
		status = json_tokener_error_parse_eof;
	if (status == json_tokener_success)
		buf_printf(error, "more text follows the JSON");
	else
		buf_printf(error, "not JSON: %s", json_tokener_error_desc(status));
	buf_printf(error, ", in line %zu", line_at(text, end));
	json_object_put(value);
	return false;
}

bool jsonfile_parse(struct bytes raw, json_object **out, struct buf *error)
{
	struct buf text = { 0 };

	if (raw.size > TEXT_MAX)
		return failure(error, "larger than %zu MiB", TEXT_MAX / MIB);

	bool good = text_decode(raw, &text);

	if (good)
		good = parse_text(buf_bytes(&text), out, error);
	else
		buf_printf(error, "not a text file: unpack it, or save it as UTF-8");
	buf_free(&text);
	return good;
}

int jsonfile_read(const char *path, struct buf *text)
{
	FILE *file = strcmp(path, STANDARD_INPUT) == 0 ? stdin : fopen(path, "r");
	uint8_t block[4096];
	int cause;

	if (!file)
		return errno;
	while (text->size <= TEXT_MAX && !feof(file) && !ferror(file))
		buf_put(text, bytes_of(block, fread(block, 1, sizeof(block), file)));
	cause = ferror(file) ? errno : 0;
	if (file != stdin)
		fclose(file);
	return cause;
}
