#include "output/json_parse.h"

json_object *json_parse(struct bytes text)
{
	if (text.size == 0)
		return NULL;

	json_tokener *tokener = json_tokener_new();
	json_object *value =
		json_tokener_parse_ex(tokener, (const char *)text.data, (int)text.size);
	bool whole = json_tokener_get_parse_end(tokener) == text.size;

	json_tokener_free(tokener);
	if (!whole)
		json_object_put(value);
	return whole ? value : NULL;
}
