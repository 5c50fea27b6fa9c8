#include "row/field.h"

#include <bsd/string.h>
#include <json.h>

#include "base/units.h"
#include "row/tuple.h"

static json_object *member(json_object *parent, const char *name)
{
	uint64_t index;

	if (json_object_is_type(parent, json_type_array) && parse_count(name, &index))
		return json_object_array_get_idx(parent, (size_t)MIN(index, INT32_MAX));
	return json_object_object_get(parent, name);
}

/* A name may have dots of its own, as "pm2.5" does, so each of them is tried as its end. */
static json_object *follow(json_object *object, const char *path)
{
	char name[COLUMN_NAME_MAX + 1];

	while (object) {
		size_t length = MIN(strlcpy(name, path, sizeof(name)), COLUMN_NAME_MAX);
		json_object *found = NULL;
		char *end = name + length;

		do {
			*end = '\0';
			found = member(object, name);
		} while (!found && (end = strrchr(name, '.')));
		if (!found || end == name + length)
			return found;
		object = found;
		path += end - name + 1;
	}
	return NULL;
}

void field_extract(struct buf *out, struct bytes json, const char *path)
{
	json_tokener *tokener = json.size > 0 ? json_tokener_new() : NULL;

	if (!tokener)
		return;

	json_object *whole =
		json_tokener_parse_ex(tokener, (const char *)json.data, (int)json.size);
	json_object *field = follow(whole, path);
	const char *text = json_object_is_type(field, json_type_string)
	                           ? json_object_get_string(field)
	                           : json_object_to_json_string_ext(field, JSON_C_TO_STRING_PLAIN);

	if (field && text)
		buf_put(out, bytes_of_string(text));
	json_object_put(whole);
	json_tokener_free(tokener);
}
