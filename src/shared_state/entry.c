#include "base/memory.h"
#include "output/json.h"
#include "shared_state/shared_state.h"

#define TYPE_MAX 128

/* It names a folder of hooks, and may come from any node. */
bool type_is_valid(struct bytes type)
{
	return type.size > 0 && type.size <= TYPE_MAX && type.data[0] != '.' &&
	       !memchr(type.data, '/', type.size) && !memchr(type.data, '\0', type.size);
}

bool entry_read(struct entry *out, struct bytes name, struct bytes value)
{
	const uint8_t *slash = name.size > 0 ? memchr(name.data, '/', name.size) : NULL;
	struct bytes type = bytes_of(name.data, slash ? (size_t)(slash - name.data) : 0);

	if (!slash || !type_is_valid(type))
		return false;

	struct bytes key = bytes_of(slash + 1, name.size - type.size - 1);

	if (!bytes_are_text(key) || memchr(key.data, '\0', key.size))
		return false;
	out->type = mem_copy(type.data, type.size);
	out->key = mem_copy(key.data, key.size);
	strict_parse(&out->stored, value);
	if (!json_object_object_get_ex(out->stored, "data", NULL)) {
		json_object_put(out->stored);
		out->stored = NULL;
	}
	return true;
}

void entry_free(struct entry *entry)
{
	free(entry->type);
	free(entry->key);
	json_object_put(entry->stored);
}

json_object *entry_data(const struct entry *entry)
{
	return json_object_get(json_object_object_get(entry->stored, "data"));
}
