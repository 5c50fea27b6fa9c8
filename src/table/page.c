#include "table/page.h"

#include "base/memory.h"
#include "row/box.h"
#include "store/scan.h"
#include "table/changes.h"
#include "table/internal.h"

enum {
	QUERY_REVERSE = 1,
	QUERY_KEYS = 2,
	QUERY_VALUES = 4,
	QUERY_SUMMARIZE = 8,
	QUERY_FOLDED = 32,
	QUERY_CHANGES = 128,
};

enum {
	PAGE_MORE = 1,
	PAGE_SUMMARY = 2,
	PAGE_GAP = 8,
	PAGE_GROUPS = 32,
	PAGE_DELETED = 64,
};

bool query_reads_events(const struct query *query)
{
	struct id_range events = range_of_events(&query->range.first);

	return query->changes.size > 0 || query->selection == SELECT_SERIES ||
	       (query->selection == SELECT_ALL && range_has(&events, &query->range.first));
}

void query_write(struct buf *out, const struct query *query)
{
	buf_put_u8(out, (uint8_t)((query->reverse ? QUERY_REVERSE : 0) |
	                          (query->with_keys ? QUERY_KEYS : 0) |
	                          (query->folded ? QUERY_FOLDED : 0) |
	                          (query->changes.size > 0 ? QUERY_CHANGES : 0) |
	                          (query->with_values ? QUERY_VALUES : 0) |
	                          (query->summarize ? QUERY_SUMMARIZE : 0)));
	clauses_write(out, query->selection, &query->clauses);
	range_write(out, &query->range);
	buf_put_blob(out, query->prefix);
	buf_put_varint(out, query->limit);
	buf_put_varint(out, query->without);
	if (query->selection == SELECT_ROWS)
		buf_put_blob(out, query->box);
	if (query->changes.size > 0)
		buf_put_blob(out, query->changes);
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
	};

	query.selection = (enum selection)clauses_read(in, SELECT_ROWS, &query.clauses);
	query.range = range_read(in);
	query.prefix = cursor_blob(in, KEY_MAX);
	query.limit = cursor_bounded(in, UINT32_MAX);
	query.without = cursor_varint(in);
	if (query.selection == SELECT_ROWS)
		query.box = cursor_blob(in, BOX_SIZE_MAX);
	if (flags & QUERY_CHANGES)
		query.changes = cursor_blob(in, CHANGE_FILTER_MAX);
	if (query.reverse && query.selection != SELECT_ALL)
		cursor_fail(in);
	return query;
}

void draft_add(struct draft *draft, const struct record *record)
{
	const struct clauses *clauses = &draft->query->clauses;

	if (!draft->summarize) {
		record_write(draft->out, record);
		draft->page.count++;
		return;
	}
	summary_add(&draft->page.summary, record->value);
	if (clauses->shape == SHAPE_GROUPS)
		groups_add_event(&draft->groups, clauses, record);
}

bool page_is_at_limit(const struct page *page, const struct query *query)
{
	return query->limit > 0 && page->count + page->summary.count >= query->limit;
}

void page_write_trailer(struct buf *out, const struct page *page)
{
	buf_put_u8(out, (uint8_t)((page->more ? PAGE_MORE : 0) | (page->gap ? PAGE_GAP : 0) |
	                          (page->summary.count ? PAGE_SUMMARY : 0) |
	                          (page->groups.size ? PAGE_GROUPS : 0) |
	                          (page->deleted.clock ? PAGE_DELETED : 0)));
	if (page->more)
		id_write(out, &page->until);
	if (page->summary.count)
		summary_write(out, &page->summary);
	if (page->gap)
		buf_put_blob(out, page->gaps);
	if (page->groups.size)
		buf_put_blob(out, page->groups);
	if (page->deleted.clock)
		version_write(out, page->deleted);
}

void page_show_versions(const struct page *page, struct store *store)
{
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);)
		store_show(store, record_read(&in).version);
}

void page_write(struct buf *out, const struct page *page)
{
	buf_put_blob(out, page->records);
	page_write_trailer(out, page);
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
	if (!each.failed)
		return records;
	/* It stopped counting at the bad one, so nobody must go on to those after it. */
	cursor_fail(in);
	if (count)
		*count = 0;
	return NO_BYTES;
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
	if (flags & PAGE_GROUPS)
		page.groups = cursor_blob(in, SIZE_MAX);
	if (flags & PAGE_DELETED)
		page.deleted = version_read(in);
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

/*
 * Of the copies of one id. What is left of a life is not signed, so a signed value is over only if
 * at least half of its copies say so.
 */
static struct record winner_of(const struct record *copies, size_t count)
{
	const struct record *best = copies, *live = NULL;
	size_t same = 0, alive = 0;

	for (size_t i = 1; i < count; i++)
		best = is_better(&copies[i], best) ? &copies[i] : best;
	if (best->kind != RECORD_EXPIRED || !extra_has_proof(best->extra))
		return *best;
	for (const struct record *each = copies; each < copies + count; each++) {
		if (version_compare(each->version, best->version) != 0)
			continue;
		same++;
		alive += each->kind == RECORD_VALUE;
		live = each->kind == RECORD_VALUE ? each : live;
	}
	return live && 2 * alive > same ? *live : *best;
}

/* Sorts the records, and keeps the winner for each id. Returns how many are left. */
static size_t keep_winners(struct record *records, size_t count)
{
	size_t kept = 0;

	if (count > 1)
		qsort(records, count, sizeof(*records), compare_ids);
	for (size_t first = 0, end = 0; first < count; first = end) {
		while (end < count && id_compare(&records[first].id, &records[end].id) == 0)
			end++;
		records[kept++] = winner_of(records + first, end - first);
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

/* Takes in all of a page but its records. */
static void merge_trailer(struct draft *draft, const struct page *page, int direction)
{
	struct page *merged = &draft->page;

	if (page->more &&
	    (!merged->more || direction * id_compare(&page->until, &merged->until) < 0))
		merged->until = page->until;
	merged->more |= page->more;
	if (version_compare(page->deleted, merged->deleted) > 0)
		merged->deleted = page->deleted;
	summary_merge(&merged->summary, &page->summary);
	if (draft->summarize && !groups_merge(&draft->groups, page->groups))
		merged->gap = true;
}

/* A node that has missed the delete of a series still has its events. */
static bool is_shown(const struct draft *draft, const struct record *record)
{
	if (record->kind == RECORD_EVENT && record->id.check == draft->query->range.first.check)
		return version_compare(record->version, draft->page.deleted) > 0;
	return draft->query->selection == SELECT_ALL || !kind_is_tombstone(record->kind);
}

struct page page_merge(struct bytes pages, const struct query *query, size_t max_bytes,
                       struct buf *out)
{
	int direction = query->reverse ? -1 : 1;
	struct record *records = NULL;
	struct draft draft = { .out = out, .query = query, .summarize = query->summarize };
	struct page *merged = &draft.page;
	bool any_gap = false;
	size_t count = 0;

	for (struct cursor in = cursor_of(pages); cursor_more(&in);) {
		struct page page = page_read(&in);

		merge_trailer(&draft, &page, direction);
		any_gap |= page.gap;
		merged->gap |= in.failed;
		records = mem_resize(records, count + page.count, sizeof(*records));
		for (struct cursor each = cursor_of(page.records); cursor_more(&each);)
			records[count++] = record_read(&each);
	}
	count = keep_winners(records, count);
	for (struct cursor in = cursor_of(pages); any_gap && cursor_more(&in);)
		merged->gap |= leaves_gap(page_read(&in), merged, direction, records, count);
	for (size_t i = 0; i < count; i++) {
		const struct record *record = &records[query->reverse ? count - 1 - i : i];

		if (merged->more && direction * id_compare(&record->id, &merged->until) > 0)
			break;
		if (is_shown(&draft, record))
			draft_add(&draft, record);
		if ((page_is_at_limit(merged, query) || out->size >= max_bytes) && i + 1 < count) {
			merged->more = true;
			merged->until = record->id;
			break;
		}
	}
	free(records);
	/* A summary has no records, so its groups can have the buffer. */
	groups_write(out, &draft.groups);
	groups_free(&draft.groups);
	*(query->summarize ? &merged->groups : &merged->records) = buf_bytes(out);
	return *merged;
}
