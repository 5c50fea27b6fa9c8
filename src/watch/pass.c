/*
 * Comparing a range of the table with the ledger, a page at a time. Pages come without values, and
 * only what differs is read in full.
 */
#include "request/request.h"
#include "watch/internal.h"

/* A write is notified before all holders have it, so for this long they may show an older state. */
#define WRITE_TIME (NODE_TIMEOUT + 5 * SECOND)

#define REASON_NO_PAGE "the node could not read the table"
#define GAP_DROPPED    "the table was dropped"
#define GAP_KEEP       "a series may have had more new events than the table keeps"
#define GAP_SAMPLE     "this node holds only a sample of the table"

static void ask(struct follower *follower)
{
	const struct pass *pass = &follower->pass;
	struct bytes marks = buf_bytes(&pass->marks);
	struct buf query = { 0 };

	marks.size = MIN(marks.size, (size_t)MARKS_SENT_MAX * MARK_BYTES);
	range_write(&query, &pass->rest);
	buf_put_u8(&query, (uint8_t)((pass->in_full ? CHANGES_IN_FULL : 0) |
	                             (follower->has_baseline ? 0 : CHANGES_BASELINE)));
	buf_put(&query, marks);
	follower->hooks->ask(follower->arg, buf_bytes(&query));
	buf_free(&query);
}

void pass_start(struct follower *follower, const struct id_range *range, bool full)
{
	struct pass *pass = &follower->pass;
	bool one_value = id_compare(&range->first, &range->last) == 0;

	buf_free(&pass->marks);
	buf_free(&pass->shortfall);
	*pass = (struct pass){ .running = true,
		               .full = full,
		               .started_at = follower_now(follower),
		               .rest = *range,
		               .again_at = NEVER,
		               .in_full = one_value };
	if (!one_value)
		ledger_write_marks(&follower->ledger, &pass->marks);
	ask(follower);
}

/* Whether the page has all there is to know of that id. If not, the next one will. */
static bool is_in_full(struct pass *pass, const struct record_id *id)
{
	if (!pass->in_full && (!pass->wants || id_compare(id, &pass->wanted) < 0)) {
		pass->wants = true;
		pass->wanted = *id;
	}
	pass->found_news = true;
	return pass->in_full;
}

/* If even the oldest event of a full series is news, those before it have been pushed out. */
static void count_event(struct follower *follower, const struct record *event, bool news,
                        uint64_t keep)
{
	struct pass *pass = &follower->pass;
	struct id_range series = range_of_events(&pass->last_event);

	if (pass->wants || id_compare(&event->id, &pass->last_event) <= 0)
		return;
	if (!range_has(&series, &event->id)) {
		pass->events = 0;
		pass->first_was_news = news;
	}
	pass->last_event = event->id;
	if (++pass->events == keep && pass->first_was_news)
		follower_gap(follower, GAP_KEEP);
}

static void take_reading(struct follower *follower, const struct record *record,
                         const struct change_page *page)
{
	struct pass *pass = &follower->pass;

	if (!follower->has_baseline) {
		ledger_raise_mark(&follower->ledger, writer_of(record->version),
		                  record->version.clock);
		return;
	}
	if (follower->outlook.marks_lost || marks_cover(buf_bytes(&pass->marks), record->version))
		return;

	bool news = !ledger_has_reading(&follower->ledger, record);

	if (news && !is_in_full(pass, &record->id))
		return;
	if (record->kind == RECORD_EVENT)
		count_event(follower, record, news, page->keep);
	if (news && record->ttl != NEVER)
		pass->longest_life = MAX(pass->longest_life, record->ttl);
	if (news)
		follower_accept_reading(follower, record);
}

/*
 * Whether to believe a page that shows less than was reported: an older version, or nothing. A
 * write that was never acknowledged can be lost, a table dropped and a tombstone forgotten.
 */
static bool may_go_back(struct follower *follower, const struct ledger_entry *name,
                        const struct change_page *page)
{
	usec_t settled_at = name->noted_at + WRITE_TIME;

	if (page->shortfall.size > 0 || page->sample || !is_accounted_for(follower, page))
		return false;
	if (follower_now(follower) < settled_at)
		follower->pass.again_at = MIN(follower->pass.again_at, settled_at);
	return follower_now(follower) >= settled_at;
}

static void take_value(struct follower *follower, struct ledger_entry *name,
                       const struct record *record, const struct change_page *page)
{
	int order = name ? version_compare(record->version, name->version) : 1;
	bool quietly = !follower->has_baseline && !follower->options.present;

	if (order < 0 && !may_go_back(follower, name, page))
		return;
	if (name)
		name->listed_in = follower->page_number;
	if (order == 0 && !name->gone && record->ttl != NEVER) {
		name->expires = follower_now(follower) + record->ttl;
		name->life_unknown = false;
	}
	if ((order != 0 || name->presumed) && (quietly || is_in_full(&follower->pass, &record->id)))
		follower_accept_name(follower, record, false);
}

static void take_tombstone(struct follower *follower, struct ledger_entry *name,
                           struct record record)
{
	int order = name ? version_compare(record.version, name->version) : -1;

	if (order < 0 || name->gone)
		return;
	/* A value that the watcher never saw has replaced the one that it has, and expired. */
	if (order > 0 && !follower->options.expiry)
		record.kind = RECORD_DELETED;
	record.key = bytes_of(name->key, name->key_size);
	follower->pass.found_news = true;
	follower_accept_name(follower, &record, false);
}

static void take_record(struct follower *follower, const struct record *record,
                        const struct change_page *page)
{
	follower_make_room(follower);

	struct ledger_entry *name =
		ledger_find(&follower->ledger, LEDGER_NAMES, record->id.slot, record->id.check);

	if (kind_is_tombstone(record->kind))
		take_tombstone(follower, name, *record);
	else if (!bytes_start_with(record->key, follower->options.prefix))
		return;
	else if (record_is_reading(record))
		take_reading(follower, record, page);
	else if (!follower->outlook.names_lost)
		take_value(follower, name, record, page);
}

/* The names that the page covers and does not have. */
static void find_missing(struct follower *follower, const struct change_page *page)
{
	struct pass *pass = &follower->pass;
	const struct record_id *first = &pass->rest.first;
	struct ledger_entry *name =
		ledger_seek(&follower->ledger, LEDGER_NAMES, first->slot, first->check);

	for (; name; name = ledger_next(name)) {
		struct record end = { .id = { .slot = name->major, .check = name->minor },
			              .version = name->version,
			              .ttl = NEVER,
			              .key = bytes_of(name->key, name->key_size) };
		bool due = name->expires <= follower_now(follower);

		if (id_compare(&end.id, page->more ? &page->until : &pass->rest.last) > 0)
			break;
		if (name->gone || name->listed_in == follower->page_number ||
		    id_compare(&end.id, first) < 0 || !is_in_full(pass, &end.id))
			continue;
		end.kind = due || name->life_unknown ? RECORD_EXPIRED : RECORD_DELETED;
		if (due ? page->shortfall.size == 0 : may_go_back(follower, name, page))
			follower_accept_name(follower, &end, true);
	}
}

static void take_table_facts(struct follower *follower, const struct change_page *page)
{
	struct pass *pass = &follower->pass;

	if (page->shortfall.size > 0 && pass->shortfall.size == 0)
		buf_printf(&pass->shortfall, "%.*s", (int)page->shortfall.size,
		           (const char *)page->shortfall.data);
	if (page->members >= follower->outlook.most_members)
		follower->outlook.short_since = NEVER;
	else if (page->members > 0 && follower->outlook.short_since == NEVER)
		follower->outlook.short_since = follower_now(follower);
	if (page->last_drop != 0 && page->last_drop != follower->outlook.last_drop) {
		follower->outlook.last_drop = page->last_drop;
		follower_gap(follower, GAP_DROPPED);
	}
	if (page->sample && pass->pages == 0 && follower->holding)
		follower_gap(follower, GAP_SAMPLE);
}

void follower_take_page(struct follower *follower, struct bytes answer)
{
	struct pass *pass = &follower->pass;
	struct cursor in = cursor_of(answer);
	struct change_page page = change_page_read(&in);

	if (in.failed)
		page = (struct change_page){ .shortfall = bytes_of_string(REASON_NO_PAGE) };
	take_table_facts(follower, &page);
	follower->page_number++;
	pass->pages++;
	pass->wants = pass->found_news = false;
	for (struct cursor records = cursor_of(page.records); cursor_more(&records);) {
		struct record record = record_read(&records);

		if (!records.failed)
			take_record(follower, &record, &page);
	}
	if (!in.failed)
		find_missing(follower, &page);

	/* Where there was one thing to report there are likely more. */
	pass->in_full = pass->found_news;
	if (pass->wants)
		pass->rest.first = pass->wanted;
	if (pass->wants || (page.more && range_pass(&pass->rest, &page.until, false)))
		ask(follower);
	else
		follower_end_pass(follower, &page);
}
