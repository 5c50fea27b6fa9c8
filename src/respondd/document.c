#include <math.h>

#define ZLIB_CONST
#include <zlib.h>

#include "base/escape.h"
#include "output/json.h"
#include "output/json_parse.h"
#include "respondd/respondd.h"

#define RAW_DEFLATE      (-MAX_WBITS)
#define MEMORY_LEVEL     6
#define TEXT_MAX         256
#define PATH_PART_MAX    32
#define BYTES_PER_WEIGHT 8
#define REPLACEMENT      "\xef\xbf\xbd" /* U+FFFD */

const char *const document_names[DOCUMENTS] = { "nodeinfo", "statistics", "neighbours" };

void document_pack(struct buf *out, json_object *document)
{
	struct buf text = { 0 };
	z_stream stream = { 0 };

	json_write(&text, json_object_get(document), false);
	if (deflateInit2(&stream, Z_BEST_COMPRESSION, Z_DEFLATED, RAW_DEFLATE, MEMORY_LEVEL,
	                 Z_DEFAULT_STRATEGY) != Z_OK)
		fail(EXIT_NO_ROOM, "out of memory");
	stream.next_in = text.data;
	stream.avail_in = (uInt)text.size;
	stream.avail_out = (uInt)deflateBound(&stream, text.size);
	out->size = 0;
	stream.next_out = buf_extend(out, stream.avail_out);
	deflate(&stream, Z_FINISH);
	out->size = stream.total_out;
	deflateEnd(&stream);
	buf_free(&text);
}

/* Parsed, an object takes some 800 bytes and another value 100. Strings can only add to this. */
static size_t weight_of(struct bytes text)
{
	size_t weight = 0;

	for (size_t i = 0; i < text.size; i++)
		weight += text.data[i] == '{' ? 8 : text.data[i] == '[' || text.data[i] == ',';
	return weight;
}

/* An owner's name in Latin-1 should not keep a node off the map. */
static json_object *parse_mended(struct bytes rest)
{
	struct buf text = { 0 };

	while (rest.size > 0) {
		size_t length = utf8_length(rest), taken = MAX(length, 1);

		buf_put(&text, length ? bytes_of(rest.data, length) : bytes_of_string(REPLACEMENT));
		rest = bytes_of(rest.data + taken, rest.size - taken);
	}

	json_object *document = json_parse(buf_bytes(&text));

	buf_free(&text);
	return document;
}

json_object *document_unpack(struct bytes packed, size_t limit)
{
	struct buf text = { 0 };
	z_stream stream = { .next_in = packed.data,
		            .avail_in = (uInt)packed.size,
		            .next_out = buf_extend(&text, limit),
		            .avail_out = (uInt)limit };
	bool whole = inflateInit2(&stream, RAW_DEFLATE) == Z_OK &&
	             inflate(&stream, Z_FINISH) == Z_STREAM_END;

	text.size = stream.total_out;
	inflateEnd(&stream);

	json_object *document = whole && weight_of(buf_bytes(&text)) <= limit / BYTES_PER_WEIGHT
	                                ? parse_mended(buf_bytes(&text))
	                                : NULL;

	buf_free(&text);
	if (json_object_is_type(document, json_type_object))
		return document;
	json_object_put(document);
	return NULL;
}

static json_object *follow(json_object *object, const char *path)
{
	for (size_t size; *path; path += size + (path[size] == '.')) {
		char name[PATH_PART_MAX] = "";

		size = strcspn(path, ".");
		memcpy(name, path, MIN(size, sizeof(name) - 1));
		object = json_object_object_get(object, name);
	}
	return object;
}

json_object *document_find(json_object *document, const char *path, json_type type)
{
	json_object *found = follow(document, path);

	return json_object_is_type(found, type) ? found : NULL;
}

const char *document_text(json_object *document, const char *path)
{
	json_object *found = document_find(document, path, json_type_string);

	return found && json_object_get_string_len(found) <= TEXT_MAX
	               ? json_object_get_string(found)
	               : NULL;
}

bool document_number(json_object *document, const char *path, double *out)
{
	json_object *found = follow(document, path);
	bool good = (json_object_is_type(found, json_type_int) ||
	             json_object_is_type(found, json_type_double)) &&
	            isfinite(json_object_get_double(found));

	*out = good ? json_object_get_double(found) : 0;
	return good;
}
