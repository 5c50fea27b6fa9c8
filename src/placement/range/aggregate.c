#include "placement/range/aggregate.h"

#include "base/memory.h"
#include "row/box.h"
#include "table/page.h"

void question_write(struct buf *out, const struct question *question)
{
	buf_put_varint(out, question->aim);
	buf_put_blob(out, question->box);
	buf_put_varint(out, question->amount);
}

struct question question_read(struct cursor *in)
{
	struct question question = { .aim = (enum aim)cursor_bounded(in, AIM_ROLL_CALL) };

	question.box = cursor_blob(in, BOX_SIZE_MAX);
	question.amount = cursor_bounded(in, UINT32_MAX);
	return question;
}

void findings_free(struct findings *findings)
{
	buf_free(&findings->records);
	free(findings->columns);
	free(findings->buckets);
	*findings = (struct findings){ 0 };
}

/* Rows mostly have the same columns in the same order, so the search starts at `likely`. */
static void add_summary(struct findings *findings, struct bytes name, size_t likely,
                        const struct summary *summary)
{
	size_t count = findings->column_count;

	for (size_t i = 0; i < count; i++) {
		struct column_summary *column = &findings->columns[(likely + i) % count];

		if (column_names_equal(bytes_of_string(column->name), name)) {
			summary_merge(&column->summary, summary);
			return;
		}
	}
	if (count == COLUMNS_MAX || !column_name_is_valid(name))
		return;
	findings->columns = mem_resize(findings->columns, count + 1, sizeof(*findings->columns));
	findings->columns[count] = (struct column_summary){ .summary = *summary };
	memcpy(findings->columns[findings->column_count++].name, name.data, name.size);
}

static void summarize(struct findings *findings, struct bytes tuple)
{
	struct cursor in = cursor_of(tuple);

	for (size_t i = 0; cursor_more(&in); i++) {
		struct column column = column_read(&in);
		struct summary summary = { 0 };

		summary_add(&summary, column.text);
		add_summary(findings, column.name, i, &summary);
	}
}

static void add_bucket(struct findings *findings, struct bucket bucket)
{
	if (findings->bucket_count == findings->bucket_room) {
		findings->bucket_room = 2 * findings->bucket_room + 1;
		findings->buckets =
			mem_resize(findings->buckets, findings->bucket_room, sizeof(bucket));
	}
	findings->buckets[findings->bucket_count++] = bucket;
}

static void add_to_histogram(struct findings *findings, uint64_t slot, uint32_t height)
{
	size_t count = findings->bucket_count;

	if (count == 0 || findings->buckets[count - 1].rows == height)
		add_bucket(findings, (struct bucket){ slot, 1 });
	else
		findings->buckets[count - 1] =
			(struct bucket){ slot, findings->buckets[count - 1].rows + 1 };
}

void findings_add(struct findings *findings, const struct question *question,
                  const struct record *row)
{
	struct record bare = *row;

	bare.value = NO_BYTES;
	findings->count++;
	if (question_is_paged(question))
		record_write(&findings->records, question->aim == AIM_ROWS ? row : &bare);
	else if (question->aim == AIM_SUMMARY)
		summarize(findings, row->value);
	else if (question->aim == AIM_HISTOGRAM)
		add_to_histogram(findings, row->id.slot, question->amount);
}

void findings_merge(struct findings *findings, struct findings *more)
{
	findings->count += more->count;
	buf_put(&findings->records, buf_bytes(&more->records));
	for (size_t i = 0; i < more->column_count; i++)
		add_summary(findings, bytes_of_string(more->columns[i].name), i,
		            &more->columns[i].summary);
	for (size_t i = 0; i < more->bucket_count; i++)
		add_bucket(findings, more->buckets[i]);
	findings_free(more);
}

void findings_write(struct buf *out, const struct findings *findings)
{
	buf_put_varint(out, findings->count);
	buf_put_blob(out, buf_bytes(&findings->records));
	buf_put_varint(out, findings->column_count);
	for (size_t i = 0; i < findings->column_count; i++) {
		buf_put_blob(out, bytes_of_string(findings->columns[i].name));
		summary_write(out, &findings->columns[i].summary);
	}
	buf_put_varint(out, findings->bucket_count);
	for (size_t i = 0; i < findings->bucket_count; i++) {
		buf_put_u64(out, findings->buckets[i].last_slot);
		buf_put_varint(out, findings->buckets[i].rows);
	}
}

struct findings findings_read(struct cursor *in)
{
	struct findings findings = { .count = cursor_varint(in) };

	buf_put(&findings.records, records_read(in, NULL));
	for (size_t i = 0, count = cursor_bounded(in, COLUMNS_MAX); i < count; i++) {
		struct bytes name = cursor_blob(in, COLUMN_NAME_MAX);
		struct summary summary = summary_read(in);

		add_summary(&findings, name, i, &summary);
	}
	for (uint64_t count = cursor_varint(in); count > 0 && !in->failed; count--) {
		struct bucket bucket = { .last_slot = cursor_u64(in) };

		bucket.rows = cursor_bounded(in, UINT32_MAX);
		add_bucket(&findings, bucket);
	}
	return findings;
}
