#include "sim/jsonfile.h"

#include <errno.h>
#include <stdio.h>

#include "daemon/textfile.h"

#define TEXT_MAX (64 * MIB)

static bool parse_text(struct bytes text, json_object **out, struct buf *error)
{
	json_tokener *tokener = json_tokener_new();
	enum json_tokener_error status;
	size_t line = 1;

	*out = json_tokener_parse_ex(tokener, (const char *)text.data, (int)text.size);
	status = json_tokener_get_error(tokener);
	if (status != json_tokener_success) {
		for (size_t i = 0; i < json_tokener_get_parse_end(tokener) && i < text.size; i++)
			line += text.data[i] == '\n';
		if (status == json_tokener_continue)
			status = json_tokener_error_parse_eof;
		buf_printf(error, "not JSON: %s, in line %zu", json_tokener_error_desc(status),
		           line);
	}
	json_tokener_free(tokener);
	return status == json_tokener_success;
}

bool jsonfile_parse(struct bytes raw, json_object **out, struct buf *error)
{
	struct buf text = { 0 };

	if (raw.size > TEXT_MAX) {
		buf_printf(error, "larger than %zu MiB", TEXT_MAX / MIB);
		return false;
	}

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
	FILE *file = fopen(path, "r");
	uint8_t block[4096];
	int cause;

	if (!file)
		return errno;
	while (text->size <= TEXT_MAX && !feof(file) && !ferror(file))
		buf_put(text, bytes_of(block, fread(block, 1, sizeof(block), file)));
	cause = ferror(file) ? errno : 0;
	fclose(file);
	return cause;
}
