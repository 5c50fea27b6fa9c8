#include "placement/range/aggregate.h"

#include "base/memory.h"
#include "row/box.h"
#include "table/page.h"

void row_query_write(struct buf *out, const struct row_query *query)
{
	buf_put_varint(out, query->want);
	buf_put_blob(out, query->box);
	buf_put_varint(out, query->amount);
}

struct row_query row_query_read(struct cursor *in)
{
	struct row_query query = { .want = (enum want)cursor_bounded(in, WANT_BARRIER) };

	query.box = cursor_blob(in, BOX_SIZE_MAX);
	query.amount = cursor_bounded(in, UINT32_MAX);
	return query;
}

void aggregate_free(struct aggregate *aggregate)
{
	buf_free(&aggregate->records);
	free(aggregate->columns);
	free(aggregate->buckets);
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

static void summarize(struct aggregate *aggregate, struct bytes tuple)
{
	struct cursor in = cursor_of(tuple);

	for (size_t i = 0; cursor_more(&in); i++) {
		struct column column = column_read(&in);
		struct summary summary = { 0 };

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

void aggregate_add(struct aggregate *aggregate, const struct row_query *query,
                   const struct record *row)
{
	struct record bare = *row;

	bare.value = NO_BYTES;
	aggregate->count++;
	if (row_query_is_paged(query))
		record_write(&aggregate->records, query->want == WANT_ROWS ? row : &bare);
	else if (query->want == WANT_SUMMARY)
		summarize(aggregate, row->value);
	else if (query->want == WANT_HISTOGRAM)
		add_to_histogram(aggregate, row->id.slot, query->amount);
}

void aggregate_merge(struct aggregate *aggregate, struct aggregate *more)
{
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
	return aggregate;
}
