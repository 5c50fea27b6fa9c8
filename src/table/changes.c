#include "table/changes.h"

#include "base/memory.h"

enum {
	PAGE_MORE = 1,
	PAGE_SAMPLE = 2,
};

struct newest_reading {
	struct version version;
	struct buf record;
};

void mark_write(struct buf *out, uint64_t writer, uint64_t clock)
{
	buf_put_u64(out, writer);
	buf_put_u64(out, clock);
}

bool marks_cover(struct bytes marks, struct version version)
{
	size_t low = 0, high = marks.size / MARK_BYTES;

	while (low < high) {
		size_t middle = (low + high) / 2;
		struct cursor in =
			cursor_of(bytes_of(marks.data + middle * MARK_BYTES, MARK_BYTES));
		uint64_t writer = cursor_u64(&in);

		if (writer == writer_of(version))
			return version.clock <= cursor_u64(&in);
		if (writer < writer_of(version))
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

bool change_filter_wants(struct bytes filter, struct bytes prefix, const struct record *record)
{
	struct cursor in = cursor_of(filter);
	uint8_t flags = cursor_u8(&in);

	if (kind_is_tombstone(record->kind))
		return flags & CHANGES_IN_FULL;
	return bytes_start_with(record->key, prefix) &&
	       !(record_is_reading(record) && marks_cover(in.rest, record->version));
}

bool newest_take(struct newest *newest, struct bytes filter, const struct record *record)
{
	size_t i = 0;

	if (filter.size == 0 || !(filter.data[0] & CHANGES_BASELINE) || !record_is_reading(record))
		return false;
	while (i < newest->count &&
	       writer_of(newest->each[i].version) != writer_of(record->version))
		i++;
	if (i == newest->count)
		*APPEND(newest->each, newest->count) = (struct newest_reading){ 0 };

	struct newest_reading *reading = &newest->each[i];

	if (record->version.clock >= reading->version.clock) {
		reading->version = record->version;
		reading->record.size = 0;
		record_write(&reading->record, record);
	}
	return true;
}

void newest_flush(struct newest *newest, struct buf *out)
{
	for (size_t i = 0; i < newest->count; i++) {
		buf_put(out, buf_bytes(&newest->each[i].record));
		buf_free(&newest->each[i].record);
	}
	free(newest->each);
}

void change_page_write(struct buf *out, const struct change_page *page)
{
	buf_put_u8(out, (uint8_t)((page->more ? PAGE_MORE : 0) | (page->sample ? PAGE_SAMPLE : 0)));
	buf_put_blob(out, page->records);
	id_write(out, &page->until);
	buf_put_blob(out, page->shortfall);
	buf_put_varint(out, page->members);
	buf_put_varint(out, page->absent);
	buf_put_varint(out, page->keep);
	buf_put_varint(out, page->ttl_ms);
	buf_put_varint(out, page->last_drop);
}

struct change_page change_page_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct change_page page = { .more = flags & PAGE_MORE, .sample = flags & PAGE_SAMPLE };

	page.records = cursor_blob(in, SIZE_MAX);
	page.until = id_read(in);
	page.shortfall = cursor_blob(in, SIZE_MAX);
	page.members = cursor_varint(in);
	page.absent = cursor_varint(in);
	page.keep = cursor_varint(in);
	page.ttl_ms = cursor_varint(in);
	page.last_drop = cursor_varint(in);
	return page;
}
