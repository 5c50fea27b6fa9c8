#include "table/guard.h"

#include "row/field.h"
#include "store/scan.h"
#include "store/update.h"
#include "table/engine.h"
#include "trust/trust.h"

struct guard guard_of(const struct table *table)
{
	return (struct guard){ table->core, table->name, table->definition.generation,
		               (enum writers)table_option(table, OPTION_WRITERS) };
}

bool guard_voids(const struct table *table, const struct definition *next)
{
	return (table_is_guarded(table) || definition_is_guarded(next)) &&
	       (next->generation != table->definition.generation ||
	        next->options.value[OPTION_WRITERS] != table_option(table, OPTION_WRITERS));
}

const char *guard_refusal(const struct table *table, struct bytes key)
{
	struct guard guard = guard_of(table);

	return table_is_guarded(table) ? proof_refusal(&guard, key) : NULL;
}

/* Each holder counts a life down by itself, and takes nobody's word that it is over. */
static bool ends_early(struct table *table, const struct record *record)
{
	uint8_t key[KEY_MAX];
	struct record own;

	return record->kind == RECORD_EXPIRED &&
	       table_store_peek(table->local, &record->id, &own, key) && own.kind == RECORD_VALUE &&
	       version_compare(own.version, record->version) == 0;
}

enum proof_verdict guard_check(struct table *table, const struct record *record)
{
	struct guard guard = guard_of(table);

	if (table_is_meta(table))
		return definition_record_is_good(table->core, record) ? PROOF_GOOD
		       : trust_may_lag(table->core)                   ? PROOF_EARLY
		                                                      : PROOF_BAD;
	if (!table_is_guarded(table))
		return PROOF_GOOD;
	return ends_early(table, record) ? PROOF_BAD : proof_check(&guard, record, true);
}

struct query guard_query(const struct query *wanted)
{
	struct query query = *wanted;

	query.with_keys = true;
	query.with_values |= query.summarize || query.clauses.field[0];
	query.summarize = query.folded = false;
	query.clauses = (struct clauses){
		.span = query.clauses.span,
		.shape = query.selection == SELECT_SERIES ? SHAPE_LATEST : SHAPE_PLAIN,
	};
	return query;
}

/* A list of series shows each by an event that has been made to look like a value. */
static enum proof_verdict check_shown(const struct guard *guard, const struct query *asked,
                                      struct record record)
{
	if (asked->selection == SELECT_SERIES && record.kind == RECORD_VALUE)
		record.kind = RECORD_EVENT;
	return proof_check(guard, &record, asked->with_values);
}

/* A holder may bring a sound record that was not asked for. */
static bool was_asked_for(const struct query *query, const struct record *record)
{
	if (!range_has(&query->range, &record->id))
		return false;
	if (kind_is_tombstone(record->kind))
		return query->selection != SELECT_SERIES;
	return bytes_start_with(record->key, query->prefix) &&
	       clauses_admit_time(&query->clauses, record) &&
	       (query->selection == SELECT_ALL || record->kind == RECORD_VALUE);
}

/* Copies are counted when pages merge, so each page may have only one. */
static bool is_among(const struct record *record, struct bytes records)
{
	for (struct cursor in = cursor_of(records); cursor_more(&in);) {
		struct record other = record_read(&in);

		if (id_compare(&other.id, &record->id) == 0)
			return true;
	}
	return false;
}

static bool ends_that_series(const struct query *query, const struct record *record)
{
	struct record_id series = id_of_counterpart(&record->id);

	return record_ends_series(record) && series.slot == query->range.first.slot &&
	       series.check == query->range.first.check;
}

/* Does what a holder of another table would have done. False if that leaves it out. */
static bool reshape(const struct query *wanted, struct record *record, struct buf *field)
{
	record->checksum = 0;
	if (!wanted->clauses.field[0])
		return true;
	field->size = 0;
	field_extract(field, record->value, wanted->clauses.field);
	record->value = buf_bytes(field);
	return field->size > 0 || wanted->selection == SELECT_SERIES;
}

bool guard_screen(struct table *table, const struct query *wanted, struct page *page,
                  struct buf *space)
{
	struct guard guard = guard_of(table);
	struct query asked = guard_query(wanted);
	struct page proved = {
		.gap = page->gap, .gaps = page->gaps, .more = page->more, .until = page->until
	};
	struct buf field = { 0 };
	bool early = false;

	for (struct cursor in = cursor_of(page->records);
	     cursor_more(&in) && proved.count < 2 * PAGE_RECORDS;) {
		struct record record = record_read(&in);
		enum proof_verdict verdict = check_shown(&guard, &asked, record);

		early |= verdict == PROOF_EARLY;
		if (verdict != PROOF_GOOD)
			continue;
		if (ends_that_series(wanted, &record)) {
			proved.deleted = record.version;
		} else if (was_asked_for(wanted, &record) && !is_among(&record, buf_bytes(space)) &&
		           reshape(wanted, &record, &field)) {
			record_write(space, &record);
			proved.count++;
		}
	}
	buf_free(&field);
	proved.records = buf_bytes(space);
	*page = proved;
	return !early;
}

/* The record that it had replaced may still be on another holder. */
static void erase_void(struct table *table)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	struct guard guard = guard_of(table);
	struct buf ids = { 0 };
	struct record record;
	struct scan scan;

	scan_start(&scan, table->local, &all, false, 0);
	while (scan_next(&scan, &record)) {
		if (trust_find(table->core, proof_signer(&record)) &&
		    !proof_has_right(&guard, &record))
			id_write(&ids, &record.id);
	}
	scan_end(&scan);
	for (struct cursor in = cursor_of(buf_bytes(&ids)); cursor_more(&in);) {
		struct record_id id = id_read(&in);

		table_store_erase(table->local, &(struct id_range){ id, id });
	}
	if (ids.size > 0)
		NOTIFY_ENGINES(table->core, damaged, table, &all);
	buf_free(&ids);
}

void guards_erase_void(struct core *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		/* A strict table's store has ballots for versions, and changes only by agreement.
		 */
		if (table_is_guarded(table) && !options_are_strict(&table->definition.options))
			erase_void(table);
	}
}
