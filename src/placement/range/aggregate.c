#include "placement/range/aggregate.h"

#include "base/memory.h"
#include "row/box.h"
#include "row/order.h"
#include "table/page.h"

bool row_query_reads_rows(const struct row_query *query)
{
	return query->want == WANT_ROWS || query->want == WANT_SUMMARY || query->clauses.by[0];
}

void row_query_write(struct buf *out, const struct row_query *query)
{
	clauses_write(out, query->want, &query->clauses);
	buf_put_blob(out, query->box);
	buf_put_varint(out, query->amount);
}

struct row_query row_query_read(struct cursor *in)
{
	struct row_query query;

	query.want = (enum want)clauses_read(in, WANT_BARRIER, &query.clauses);
	query.box = cursor_blob(in, BOX_SIZE_MAX);
	query.amount = cursor_bounded(in, UINT32_MAX);
	return query;
}

void aggregate_free(struct aggregate *aggregate)
{
	buf_free(&aggregate->records);
	free(aggregate->columns);
	free(aggregate->buckets);
	groups_free(&aggregate->groups);
	*aggregate = (struct aggregate){ 0 };
}

/* Rows mostly have the same columns in the same order, so the search starts at `likely`. */
static void add_summary(struct aggregate *aggregate, struct bytes name, size_t likely,
                        const struct summary *summary)
{
	size_t count = aggregate->column_count;

	for (size_t i = 0; i < count; i++) {
		struct column_summary *column = &aggregate->columns[(likely + i) % count];

		if (column_names_equal(bytes_of_string(column->name), name)) {
			summary_merge(&column->summary, summary);
			return;
		}
	}
	if (count == COLUMNS_MAX || !column_name_is_valid(name))
		return;
	*APPEND(aggregate->columns, aggregate->column_count) =
		(struct column_summary){ .summary = *summary };
	memcpy(aggregate->columns[count].name, name.data, name.size);
}

static void summarize(struct aggregate *aggregate, const struct clauses *clauses,
                      struct bytes tuple)
{
	struct cursor in = cursor_of(tuple);

	for (size_t i = 0; cursor_more(&in); i++) {
		struct column column = column_read(&in);
		struct summary summary = { 0 };

		if (!clauses_want_column(clauses, column.name))
			continue;
		summary_add(&summary, column.text);
		add_summary(aggregate, column.name, i, &summary);
	}
}

static void add_bucket(struct aggregate *aggregate, struct bucket bucket)
{
	*APPEND(aggregate->buckets, aggregate->bucket_count) = bucket;
}

static void add_to_histogram(struct aggregate *aggregate, uint64_t slot, uint32_t height)
{
	size_t count = aggregate->bucket_count;

	if (count == 0 || aggregate->buckets[count - 1].rows == height)
		add_bucket(aggregate, (struct bucket){ slot, 1 });
	else
		aggregate->buckets[count - 1] =
			(struct bucket){ slot, aggregate->buckets[count - 1].rows + 1 };
}

static void limit_sorted(struct aggregate *aggregate, uint32_t most)
{
	if (most > 0 && (aggregate->sorted_max == 0 || most < aggregate->sorted_max))
		aggregate->sorted_max = most;
}

void aggregate_sort(struct aggregate *aggregate, const struct row_query *query)
{
	if (!clauses_sort(&query->clauses))
		return;
	limit_sorted(aggregate, query->amount);
	limit_sorted(aggregate,
	             rows_sort(&aggregate->records, &query->clauses, aggregate->sorted_max));
}

void aggregate_add(struct aggregate *aggregate, const struct row_query *query,
                   const struct record *row)
{
	struct record bare = *row;

	bare.value = NO_BYTES;
	aggregate->count++;
	if (query->want == WANT_ROWS || query->want == WANT_IDS)
		record_write(&aggregate->records, query->want == WANT_ROWS ? row : &bare);
	else if (query->clauses.shape == SHAPE_GROUPS)
		groups_add_row(&aggregate->groups, &query->clauses, row,
		               query->want == WANT_SUMMARY);
	else if (query->want == WANT_SUMMARY)
		summarize(aggregate, &query->clauses, row->value);
	else if (query->want == WANT_HISTOGRAM)
		add_to_histogram(aggregate, row->id.slot, query->amount);
	if (aggregate->records.size > 2 * SORTED_BYTES_MAX)
		aggregate_sort(aggregate, query);
}

void aggregate_merge(struct aggregate *aggregate, struct aggregate *more)
{
	struct buf groups = { 0 };

	groups_write(&groups, &more->groups);
	groups_merge(&aggregate->groups, buf_bytes(&groups));
	buf_free(&groups);
	limit_sorted(aggregate, more->sorted_max);
	aggregate->count += more->count;
	buf_put(&aggregate->records, buf_bytes(&more->records));
	for (size_t i = 0; i < more->column_count; i++)
		add_summary(aggregate, bytes_of_string(more->columns[i].name), i,
		            &more->columns[i].summary);
	for (size_t i = 0; i < more->bucket_count; i++)
		add_bucket(aggregate, more->buckets[i]);
	aggregate_free(more);
}

void aggregate_write(struct buf *out, const struct aggregate *aggregate)
{
	buf_put_varint(out, aggregate->count);
	buf_put_blob(out, buf_bytes(&aggregate->records));
	buf_put_varint(out, aggregate->column_count);
	for (size_t i = 0; i < aggregate->column_count; i++) {
		buf_put_blob(out, bytes_of_string(aggregate->columns[i].name));
		summary_write(out, &aggregate->columns[i].summary);
	}
	buf_put_varint(out, aggregate->bucket_count);
	for (size_t i = 0; i < aggregate->bucket_count; i++) {
		buf_put_u64(out, aggregate->buckets[i].last_slot);
		buf_put_varint(out, aggregate->buckets[i].rows);
	}
	if (aggregate->sorted_max > 0 || aggregate->groups.count > 0 || aggregate->groups.is_cut) {
		buf_put_varint(out, aggregate->sorted_max);

		size_t start = out->size;

		groups_write(out, &aggregate->groups);
		buf_wrap_blob(out, start);
	}
}

struct aggregate aggregate_read(struct cursor *in)
{
	struct aggregate aggregate = { .count = cursor_varint(in) };

	buf_put(&aggregate.records, records_read(in, NULL));
	for (size_t i = 0, count = cursor_bounded(in, COLUMNS_MAX); i < count; i++) {
		struct bytes name = cursor_blob(in, COLUMN_NAME_MAX);
		struct summary summary = summary_read(in);

		add_summary(&aggregate, name, i, &summary);
	}
	for (uint64_t count = cursor_varint(in); count > 0 && !in->failed; count--) {
		struct bucket bucket = { .last_slot = cursor_u64(in) };

		bucket.rows = cursor_bounded(in, UINT32_MAX);
		add_bucket(&aggregate, bucket);
	}
	if (cursor_more(in)) {
		aggregate.sorted_max = cursor_bounded(in, UINT32_MAX);
		if (!groups_merge(&aggregate.groups, cursor_blob(in, SIZE_MAX)))
			cursor_fail(in);
	}
	return aggregate;
}
