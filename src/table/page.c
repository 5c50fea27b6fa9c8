#include "table/page.h"

#include "base/memory.h"
#include "row/box.h"
#include "store/scan.h"

/* A page also ends after looking at this many records, so that no query holds the node up. */
#define PAGE_EFFORT 2048

enum {
	QUERY_REVERSE = 1,
	QUERY_KEYS = 2,
	QUERY_VALUES = 4,
	QUERY_SUMMARIZE = 8,
	QUERY_FOLDED = 32,
};

enum {
	PAGE_MORE = 1,
	PAGE_SUMMARY = 2,
	PAGE_GAP = 8,
};

bool query_reads_events(const struct query *query)
{
	struct id_range events = range_of_events(&query->range.first);

	return query->selection == SELECT_SERIES ||
	       (query->selection == SELECT_ALL && range_has(&events, &query->range.first));
}

void query_write(struct buf *out, const struct query *query)
{
	buf_put_u8(out, (uint8_t)((query->reverse ? QUERY_REVERSE : 0) |
	                          (query->with_keys ? QUERY_KEYS : 0) |
	                          (query->folded ? QUERY_FOLDED : 0) |
	                          (query->with_values ? QUERY_VALUES : 0) |
	                          (query->summarize ? QUERY_SUMMARIZE : 0)));
	buf_put_varint(out, query->selection);
	range_write(out, &query->range);
	buf_put_blob(out, query->prefix);
	buf_put_varint(out, query->limit);
	buf_put_varint(out, query->without);
	if (query->selection == SELECT_ROWS)
		buf_put_blob(out, query->box);
}

struct query query_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct query query = {
		.reverse = flags & QUERY_REVERSE,
		.with_keys = flags & QUERY_KEYS,
		.with_values = flags & QUERY_VALUES,
		.folded = flags & QUERY_FOLDED,
		.summarize = flags & QUERY_SUMMARIZE,

		.selection = (enum selection)cursor_bounded(in, SELECT_ROWS),
	};

	query.range = range_read(in);
	query.prefix = cursor_blob(in, KEY_MAX);
	query.limit = cursor_bounded(in, UINT32_MAX);
	query.without = cursor_varint(in);
	if (query.selection == SELECT_ROWS)
		query.box = cursor_blob(in, BOX_SIZE_MAX);
	if (query.reverse && query.selection != SELECT_ALL)
		cursor_fail(in);
	return query;
}

/* Whether the query wants the record. Reshapes it to what the query shows. */
static bool select_record(const struct query *query, bool for_merging, struct record *record)
{
	if (!record_within(record, ~query->without))
		return false;
	if (query->selection == SELECT_SERIES) {
		if (record->kind != RECORD_EVENT)
			return false;
		*record = (struct record){ .id = { record->id.slot, record->id.check, { 0, 0 } },
			                   .ttl = NEVER,
			                   .key = record->key };
	}
	if (query->selection != SELECT_ALL) {
		if (kind_is_tombstone(record->kind))
			return for_merging;
		if (record->kind == RECORD_EVENT || !bytes_start_with(record->key, query->prefix))
			return false;
		/* A row is a value with no key. */
		if ((record->key.size == 0) != (query->selection == SELECT_ROWS) ||
		    !box_holds(query->box, record->value))
			return false;
	}
	if (!query->with_values && !query->summarize)
		record->value = NO_BYTES;
	if (!for_merging)
		record->born = 0;
	if (!query->with_keys)
		record_drop_key(record);
	if (query->folded && record->value.size > 0) {
		record->id.check ^= record->checksum;
		record->checksum = 0;
	}
	return true;
}

static void add_record(struct page *page, struct buf *out, const struct record *record,
                       bool summarize)
{
	if (summarize) {
		summary_add(&page->summary, record->value);
	} else {
		record_write(out, record);
		page->count++;
	}
}

static bool at_limit(const struct page *page, const struct query *query)
{
	return query->limit > 0 && page->count + page->summary.count >= query->limit;
}

static void write_trailer(struct buf *out, const struct page *page)
{
	buf_put_u8(out, (uint8_t)((page->more ? PAGE_MORE : 0) | (page->gap ? PAGE_GAP : 0) |
	                          (page->summary.count ? PAGE_SUMMARY : 0)));
	if (page->more)
		id_write(out, &page->until);
	if (page->summary.count)
		summary_write(out, &page->summary);
	if (page->gap)
		buf_put_blob(out, page->gaps);
}

void page_show_versions(const struct page *page, struct store *store)
{
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);)
		store_show(store, record_read(&in).version);
}

void page_write(struct buf *out, const struct page *page)
{
	buf_put_blob(out, page->records);
	write_trailer(out, page);
}

bool page_fill(struct buf *out, struct table_store *local, const struct query *query,
               bool for_merging)
{
	size_t value_limit = query->summarize                            ? NUMBER_TEXT_MAX
	                     : query->with_values || query->box.size > 0 ? VALUE_MAX
	                                                                 : 0;
	bool by_name = query->selection == SELECT_VALUES || query->selection == SELECT_SERIES;
	struct id_range rest = query->range;
	size_t start = out->size, effort = 0;
	struct page page = { 0 };
	struct record record;
	struct scan scan;
	struct buf gaps = { 0 };
	bool full = false;

	scan_start(&scan, local, &rest, query->reverse, value_limit);
	scan.gaps = &gaps;
	while (scan_next(&scan, &record)) {
		/* A list resumes at the next slot, so it must finish this one. */
		page.more = full && !(by_name && record.id.slot == page.until.slot);
		if (page.more)
			break;

		bool skip_series = by_name && record.kind == RECORD_EVENT;

		page.until = skip_series ? range_of_events(&record.id).last : record.id;
		if (select_record(query, for_merging, &record))
			add_record(&page, out, &record, query->summarize && !for_merging);
		full = ++effort >= PAGE_EFFORT || page.count >= PAGE_RECORDS ||
		       out->size - start >= PAGE_BYTES || at_limit(&page, query);
		if (skip_series) {
			if (!range_pass(&rest, &page.until, false) || !scan_end(&scan))
				break;
			scan_start(&scan, local, &rest, false, value_limit);
			scan.gaps = &gaps;
		}
	}
	page.gap = gaps.size > 0;
	page.gaps = gaps.size < GAPS_BYTES_MAX ? buf_bytes(&gaps) : NO_BYTES;
	buf_wrap_blob(out, start);
	write_trailer(out, &page);
	buf_free(&gaps);
	return scan_end(&scan);
}

struct bytes records_read(struct cursor *in, size_t *count)
{
	struct bytes records = cursor_blob(in, SIZE_MAX);
	struct cursor each = cursor_of(records);

	while (cursor_more(&each)) {
		struct record record = record_read(&each);

		if (!record_is_intact(&record))
			cursor_fail(&each);
		if (count)
			++*count;
	}
	if (each.failed)
		cursor_fail(in);
	return records;
}

struct page page_read(struct cursor *in)
{
	struct page page = { 0 };

	page.records = records_read(in, &page.count);

	uint8_t flags = cursor_u8(in);

	page.gap = flags & PAGE_GAP;
	page.more = flags & PAGE_MORE;
	if (page.more)
		page.until = id_read(in);
	if (flags & PAGE_SUMMARY)
		page.summary = summary_read(in);
	if (page.gap)
		page.gaps = cursor_blob(in, GAPS_BYTES_MAX);
	return page;
}

bool page_unfold(struct buf *out, const struct page *page, const struct query *query)
{
	struct cursor in = cursor_of(page->records);
	struct record record = record_read(&in);
	struct buf records = { 0 };
	struct page whole = *page;

	if (query->folded && page->count == 1) {
		record.checksum ^= (uint32_t)(record.id.check ^ query->range.first.check);
		record.id.check = query->range.first.check;
		if (!record_is_intact(&record))
			return false;
		record_write(&records, &record);
		whole.records = buf_bytes(&records);
	}
	page_write(out, &whole);
	buf_free(&records);
	return true;
}

static int compare_ids(const void *a, const void *b)
{
	return id_compare(&((const struct record *)a)->id, &((const struct record *)b)->id);
}

/* Of equal copies, the one with less life has been counted down for longer. */
static bool is_better(const struct record *a, const struct record *b)
{
	int order = record_compare(a, b);

	if (order == 0)
		order = COMPARE(a->extra.size, b->extra.size);
	return order != 0 ? order > 0 : a->ttl < b->ttl;
}

/* Sorts the records, and keeps the winner for each id. Returns how many are left. */
static size_t keep_winners(struct record *records, size_t count)
{
	size_t kept = 0;

	if (count > 1)
		qsort(records, count, sizeof(*records), compare_ids);
	for (size_t i = 0; i < count; i++) {
		if (kept == 0 || id_compare(&records[kept - 1].id, &records[i].id) != 0)
			records[kept++] = records[i];
		else if (is_better(&records[i], &records[kept - 1]))
			records[kept - 1] = records[i];
	}
	return kept;
}

/* Whether no other page has supplied a record that this one lacks, as far as they all reach. */
static bool leaves_gap(struct page page, const struct page *merged, int direction,
                       const struct record *records, size_t count)
{
	for (struct cursor in = cursor_of(page.gaps); cursor_more(&in);) {
		struct record lacking = { .id = id_read(&in) };

		if (merged->more && direction * id_compare(&lacking.id, &merged->until) > 0)
			continue;
		if (count == 0 || !bsearch(&lacking, records, count, sizeof(lacking), compare_ids))
			return true;
	}
	return page.gap && page.gaps.size == 0;
}

struct page page_merge(struct bytes pages, const struct query *query, size_t max_bytes,
                       struct buf *out)
{
	int direction = query->reverse ? -1 : 1;
	struct record *records = NULL;
	struct page merged = { 0 };
	bool any_gap = false;
	size_t count = 0;

	for (struct cursor in = cursor_of(pages); cursor_more(&in);) {
		struct page page = page_read(&in);

		if (page.more &&
		    (!merged.more || direction * id_compare(&page.until, &merged.until) < 0))
			merged.until = page.until;
		merged.more |= page.more;
		any_gap |= page.gap;
		summary_merge(&merged.summary, &page.summary);
		records = mem_resize(records, count + page.count, sizeof(*records));
		for (struct cursor each = cursor_of(page.records); cursor_more(&each);)
			records[count++] = record_read(&each);
	}
	count = keep_winners(records, count);
	for (struct cursor in = cursor_of(pages); any_gap && cursor_more(&in);)
		merged.gap |= leaves_gap(page_read(&in), &merged, direction, records, count);
	for (size_t i = 0; i < count; i++) {
		const struct record *record = &records[query->reverse ? count - 1 - i : i];

		if (merged.more && direction * id_compare(&record->id, &merged.until) > 0)
			break;
		if (query->selection == SELECT_ALL || !kind_is_tombstone(record->kind))
			add_record(&merged, out, record, query->summarize);
		if ((at_limit(&merged, query) || out->size >= max_bytes) && i + 1 < count) {
			merged.more = true;
			merged.until = record->id;
			break;
		}
	}
	free(records);
	merged.records = buf_bytes(out);
	return merged;
}
