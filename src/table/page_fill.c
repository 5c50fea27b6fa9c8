/* Reading a page from a table store: what a query selects, and how far it looks. */
#include "row/box.h"
#include "row/field.h"
#include "store/scan.h"
#include "table/changes.h"
#include "table/internal.h"

/* A page also ends after looking at this many records, so that no query holds the node up. */
#define PAGE_EFFORT 2048

/* Whoever gets a signed record must check it, so it counts as this many. */
#define PROOF_EFFORT 64

/* To parse so much JSON counts as looking at one more. */
#define PARSED_BYTES 256

/* A page while it is read from a table store. */
struct filling {
	struct draft draft;
	struct table_store *local;
	bool for_merging;
	struct id_range rest;
	size_t start, effort;
	bool full, failed;
	struct buf gaps, field;
	struct newest newest;
};

/* In a merge it meets the tombstone of the series, so it needs a version. */
static void show_as_name(const struct query *query, struct record *event)
{
	struct record name = { .id = { event->id.slot, event->id.check, { 0, 0 } },
		               .version = event->version,
		               .ttl = NEVER,
		               .key = event->key };

	if (query->clauses.shape != SHAPE_LATEST)
		*event = name;
	event->id = name.id;
	event->kind = RECORD_VALUE;
}

/* False if the event is to be left out, for lack of the field. A series stays in its list. */
static bool take_field(struct filling *filling, struct record *event)
{
	const struct query *query = filling->draft.query;

	filling->effort += event->value.size / PARSED_BYTES;
	filling->field.size = 0;
	field_extract(&filling->field, event->value, query->clauses.field);
	event->value = buf_bytes(&filling->field);
	event->checksum = record_checksum(event);
	return event->value.size > 0 || query->selection == SELECT_SERIES;
}

/* Whether the query wants the record. Reshapes it to what the query shows. */
static bool select_record(struct filling *filling, struct record *record)
{
	const struct query *query = filling->draft.query;

	if (!record_within(record, ~query->without))
		return false;
	if (query->changes.size > 0 && !(filling->for_merging && kind_is_tombstone(record->kind)) &&
	    !change_filter_wants(query->changes, query->prefix, record))
		return false;
	if (query->selection == SELECT_SERIES) {
		if (record_ends_series(record))
			record->id = id_of_counterpart(&record->id);
		else if (record->kind == RECORD_EVENT)
			show_as_name(query, record);
		else
			return false;
	}
	if (query->selection != SELECT_ALL) {
		if (kind_is_tombstone(record->kind))
			return filling->for_merging;
		if (record->kind == RECORD_EVENT || !bytes_start_with(record->key, query->prefix))
			return false;
		/* A row is a value with no key. */
		if ((record->key.size == 0) != (query->selection == SELECT_ROWS) ||
		    !box_holds(query->box, record->value))
			return false;
	}
	if (!clauses_admit_time(&query->clauses, record) ||
	    (query->clauses.field[0] && !take_field(filling, record)))
		return false;
	if (!query->with_values && !query->summarize)
		record->value = NO_BYTES;
	if (!filling->for_merging)
		record->born = 0;
	if (!query->with_keys)
		record_drop_key(record);
	if (query->folded && record->value.size > 0) {
		record->id.check ^= record->checksum;
		record->checksum = 0;
	}
	return true;
}

static size_t value_limit(const struct query *query)
{
	if (query->summarize && !query->clauses.field[0])
		return NUMBER_TEXT_MAX;
	return query->with_values || query->box.size > 0 || query->clauses.field[0] ? VALUE_MAX : 0;
}

/* Moves the scan from the first event of a series to its last. */
static bool find_latest(struct filling *filling, struct scan *scan, struct record *event)
{
	struct id_range events = range_of_events(&event->id);

	filling->failed |= !scan_end(scan);
	scan_start(scan, filling->local, &events, true, value_limit(filling->draft.query));
	scan->gaps = &filling->gaps;
	return scan_next(scan, event);
}

/* Reads on until it is better to seek. False if the page has ended instead. */
static bool fill_stretch(struct filling *filling)
{
	const struct query *query = filling->draft.query;
	struct page *page = &filling->draft.page;
	bool by_name = query->selection == SELECT_VALUES || query->selection == SELECT_SERIES;
	bool seeks = false;
	size_t misses = 0;
	struct record record;
	struct scan scan;

	scan_start(&scan, filling->local, &filling->rest, query->reverse,
	           query->selection == SELECT_SERIES ? 0 : value_limit(query));
	scan.gaps = &filling->gaps;
	while (!seeks && scan_next(&scan, &record)) {
		/* A list resumes at the next slot, so it must finish this one. */
		page->more = filling->full && !(by_name && record.id.slot == page->until.slot);
		if (page->more && by_name)
			page->until = range_of_slots(0, page->until.slot).last;
		if (page->more)
			break;

		bool skip_series = by_name && record.kind == RECORD_EVENT;
		bool wants_latest =
			skip_series && query->selection == SELECT_SERIES &&
			(query->clauses.shape == SHAPE_LATEST || filling->for_merging) &&
			bytes_start_with(record.key, query->prefix);

		page->until = skip_series ? range_of_events(&record.id).last : record.id;
		misses++;
		if ((!wants_latest || find_latest(filling, &scan, &record)) &&
		    select_record(filling, &record)) {
			if (query->limit > 0 ||
			    !newest_take(&filling->newest, query->changes, &record))
				draft_add(&filling->draft, &record);
			misses = 0;
			filling->effort += extra_has_proof(record.extra) ? PROOF_EFFORT : 0;
		}
		filling->full = ++filling->effort >= PAGE_EFFORT || page->count >= PAGE_RECORDS ||
		                filling->draft.out->size - filling->start >= PAGE_BYTES ||
		                page_is_at_limit(page, query);
		seeks = skip_series ||
		        (query->clauses.span.bounded && misses == MISSES_BEFORE_SEEK);
	}
	filling->failed |= !scan_end(&scan);
	return seeks && !filling->failed &&
	       range_pass(&filling->rest, &page->until, query->reverse);
}

static bool seek_time(struct filling *filling)
{
	const struct query *query = filling->draft.query;

	return !query->clauses.span.bounded || filling->full ||
	       table_store_seek_time(filling->local, &filling->rest, query->reverse,
	                             &query->clauses.span, &filling->effort);
}

/* The reader of a guarded table takes no holder's word for the end of a series. */
static void add_proof_of_end(struct filling *filling)
{
	struct record_id id = id_of_counterpart(&filling->rest.first);
	struct record tombstone;
	struct scan scan;

	scan_start(&scan, filling->local, &(struct id_range){ id, id }, false, 0);
	if (scan_next(&scan, &tombstone) && extra_has_proof(tombstone.extra))
		record_write(filling->draft.out, &tombstone);
	filling->failed |= !scan_end(&scan);
}

bool page_fill(struct buf *out, struct table_store *local, const struct query *query,
               bool for_merging)
{
	struct filling filling = {
		.draft = { .out = out,
		           .query = query,
		           .summarize = query->summarize && !for_merging },
		.local = local,
		.for_merging = for_merging,
		.rest = query->range,
		.start = out->size,
	};
	struct page *page = &filling.draft.page;
	struct buf groups = { 0 };

	if (query->selection == SELECT_ALL && query->changes.size == 0 && query_reads_events(query))
		page->deleted = table_store_series_end(local, &query->range.first);
	if (page->deleted.clock > 0 && for_merging)
		add_proof_of_end(&filling);
	while (seek_time(&filling) && fill_stretch(&filling))
		continue;
	page->gap = filling.gaps.size > 0;
	page->gaps = filling.gaps.size < GAPS_BYTES_MAX ? buf_bytes(&filling.gaps) : NO_BYTES;
	groups_write(&groups, &filling.draft.groups);
	page->groups = buf_bytes(&groups);
	newest_flush(&filling.newest, out);
	buf_wrap_blob(out, filling.start);
	page_write_trailer(out, page);
	groups_free(&filling.draft.groups);
	buf_free(&groups);
	buf_free(&filling.gaps);
	buf_free(&filling.field);
	return !filling.failed;
}
