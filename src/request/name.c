/* Splitting and checking the names that clients give. */
#include "request/job.h"
#include "store/record.h"

_Static_assert(TABLE_NAME_MAX == 64 && KEY_MAX == 255, "the messages spell these out");

static const char *take_table(struct name *name, struct bytes table, bool meta_allowed)
{
	if (table.size == 0)
		return "the table's name is empty; a name is TABLE/KEY, or just KEY";
	if (table.size > TABLE_NAME_MAX)
		return "the table's name is too long; the limit is 64 bytes";
	if (memchr(table.data, '/', table.size) || memchr(table.data, '\0', table.size))
		return "a table's name cannot contain a slash or a NUL";
	if (!meta_allowed && bytes_equal(table, bytes_of_string(META_TABLE)))
		return "the table " META_TABLE " is dcsd's own; it can only be shown and rotated";
	memcpy(name->table, table.data, table.size);
	name->table[table.size] = '\0';
	return NULL;
}

const char *name_parse(struct name *name, struct bytes text, enum name_form form)
{
	*name = (struct name){ .key = NO_BYTES };
	if (form == NAME_NONE)
		return NULL;
	if (form == NAME_TABLE || form == NAME_ANY_TABLE)
		return take_table(name, text, form == NAME_ANY_TABLE);

	const uint8_t *slash = text.size > 0 ? memchr(text.data, '/', text.size) : NULL;
	struct bytes table = bytes_of_string(DEFAULT_TABLE);

	name->key = text;
	if (slash) {
		table = bytes_of(text.data, (size_t)(slash - text.data));
		name->key = bytes_of(slash + 1, text.size - table.size - 1);
	}
	if (form == NAME_KEY && name->key.size == 0)
		return "the key is empty; a name is TABLE/KEY, or just KEY";
	if (name->key.size > KEY_MAX)
		return "the key is too long; the limit is 255 bytes";
	return take_table(name, table, false);
}
