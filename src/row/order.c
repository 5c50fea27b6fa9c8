#include "row/order.h"

#include "base/memory.h"
#include "row/number.h"

enum sort_class {
	CLASS_NUMBER,
	CLASS_TIME,
	CLASS_TEXT,
	CLASS_NOTHING,
};

struct sorted_row {
	struct sort_key key;
	uint64_t check; /* decides ties, alike on every node */
	struct bytes written;
};

int bytes_compare(struct bytes a, struct bytes b)
{
	size_t common = MIN(a.size, b.size);
	int order = common > 0 ? memcmp(a.data, b.data, common) : 0;

	return order != 0 ? COMPARE(order, 0) : COMPARE(a.size, b.size);
}

static enum sort_class class_of(const struct sort_key *key, struct number *number)
{
	if (key->text.size == 0)
		return key->time.kind == TIME_NONE ? CLASS_NOTHING : CLASS_TIME;
	return number_parse(number, key->text) ? CLASS_NUMBER : CLASS_TEXT;
}

int sort_key_compare(const struct sort_key *a, const struct sort_key *b)
{
	struct number left, right;
	enum sort_class class = class_of(a, &left), other = class_of(b, &right);

	if (class != other)
		return COMPARE(class, other);

	int order = class == CLASS_NUMBER ? number_compare(&left, &right)
	            : class == CLASS_TIME ? COMPARE(a->time.ms, b->time.ms)
	                                  : bytes_compare(a->text, b->text);

	return a->descending ? -order : order;
}

static int compare_rows(const void *left, const void *right)
{
	const struct sorted_row *a = left, *b = right;
	int order = sort_key_compare(&a->key, &b->key);

	return order != 0 ? order : COMPARE(a->check, b->check);
}

static struct sorted_row read_row(struct cursor *in, const struct clauses *clauses)
{
	struct sorted_row row = { .key.descending = clauses->shape == SHAPE_DESCENDING,
		                  .written = in->rest };
	struct record record = record_read(in);
	struct bytes by = bytes_of_string(clauses->by);

	row.written.size -= in->rest.size;
	row.check = record.id.check;
	if (!tuple_find(record.value, by, &row.key.text) &&
	    column_names_equal(by, bytes_of_string(TIME_COLUMN)))
		row.key.time = extra_time(record.extra);
	return row;
}

uint32_t rows_sort(struct buf *records, const struct clauses *clauses, uint32_t limit)
{
	struct sorted_row *rows = NULL;
	struct buf sorted = { 0 };
	size_t count = 0;

	for (struct cursor in = cursor_of(buf_bytes(records)); cursor_more(&in);)
		*APPEND(rows, count) = read_row(&in, clauses);
	if (count > 1)
		qsort(rows, count, sizeof(*rows), compare_rows);
	for (uint32_t i = 0; i < count && (limit == 0 || i < limit); i++) {
		if (i > 0 && sorted.size + rows[i].written.size > SORTED_BYTES_MAX)
			limit = i;
		else
			buf_put(&sorted, rows[i].written);
	}
	free(rows);
	buf_free(records);
	*records = sorted;
	return limit;
}
