#include "row/tuple.h"

#include "base/hash.h"

#define ASCII_DELETE 0x7f

void column_write(struct buf *out, struct column column)
{
	buf_put_blob(out, column.name);
	buf_put_blob(out, column.text);
}

struct column column_read(struct cursor *in)
{
	struct column column;

	column.name = cursor_blob(in, SIZE_MAX);
	column.text = cursor_blob(in, SIZE_MAX);
	return column;
}

bool column_name_is_valid(struct bytes name)
{
	for (size_t i = 0; i < name.size; i++) {
		if (name.data[i] < ' ' || name.data[i] == ASCII_DELETE || name.data[i] == '=')
			return false;
	}
	return name.size > 0 && name.size <= COLUMN_NAME_MAX;
}

/* Not tolower(), which follows the locale. */
static uint8_t fold(uint8_t message)
{
	return (uint8_t)(message >= 'A' && message <= 'Z' ? message - 'A' + 'a' : message);
}

bool column_names_equal(struct bytes a, struct bytes b)
{
	if (a.size != b.size)
		return false;
	for (size_t i = 0; i < a.size; i++) {
		if (fold(a.data[i]) != fold(b.data[i]))
			return false;
	}
	return true;
}

bool tuple_find(struct bytes tuple, struct bytes name, struct bytes *text)
{
	for (struct cursor in = cursor_of(tuple); cursor_more(&in);) {
		struct column column = column_read(&in);

		if (column_names_equal(column.name, name)) {
			*text = column.text;
			return true;
		}
	}
	return false;
}

static bool check_name(struct bytes name, struct bytes later_columns, struct buf *error)
{
	struct bytes text;

	if (!column_name_is_valid(name))
		return failure(
			error,
			"'%.*s' cannot name a column; use 1 to %d bytes, with no '=' or control "
			"characters",
			QUOTED_COLUMN(name), COLUMN_NAME_MAX);
	if (tuple_find(later_columns, name, &text))
		return failure(error, "column '%.*s' is given twice", QUOTED_COLUMN(name));
	return true;
}

bool tuple_check(struct bytes tuple, struct buf *error)
{
	size_t count = 0;

	for (struct cursor in = cursor_of(tuple); cursor_more(&in); count++)
		column_read(&in);
	if (tuple.size > TUPLE_SIZE_MAX || count > COLUMNS_MAX)
		return failure(error, "a row can have at most %d columns and %zu KiB", COLUMNS_MAX,
		               TUPLE_SIZE_MAX / KIB);
	for (struct cursor in = cursor_of(tuple); cursor_more(&in);) {
		struct bytes name = column_read(&in).name;

		if (!check_name(name, in.rest, error))
			return false;
	}
	return true;
}

uint64_t tuple_hash(struct bytes tuple, struct bytes identity)
{
	uint64_t sum = 0;

	for (struct cursor in = cursor_of(tuple); cursor_more(&in);) {
		struct column column = column_read(&in);
		uint64_t hash = hash_bytes(column.text);

		for (size_t i = 0; i < column.name.size; i++)
			hash = hash_add(hash, fold(column.name.data[i]));
		sum += hash;
	}
	return hash_add(sum, hash_bytes(identity));
}

void batch_put_timed_row(struct buf *batch, struct bytes identity, uint64_t check,
                         struct bytes tuple, struct timestamp time)
{
	buf_put_blob(batch, identity);
	buf_put_varint(batch, check);
	buf_put_blob(batch, tuple);
	buf_put_u8(batch, (uint8_t)time.kind);
	if (time.kind != TIME_NOW)
		buf_put_u64(batch, (uint64_t)time.ms);
}
