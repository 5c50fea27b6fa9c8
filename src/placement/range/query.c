#include "placement/range/query.h"

#include "base/join.h"
#include "base/memory.h"
#include "client/read.h"
#include "placement/range/range.h"
#include "placement/range/split.h"
#include "row/box.h"
#include "table/request_head.h"

#define PAGED_WINDOW  16
#define READS_AT_ONCE 8

/* The least of pauses, so that a long sweep of rows held here does not keep others waiting. */
#define ROUND_PAUSE 1

#define ROUTING_PATIENCE (2 * SECOND)

/* A part's state is PART_BEGUN at first, and PART_UNANSWERED once it has to be read. */
struct entry {
	struct sweep *sweep;
	struct part part;
	bool asked; /* in the split that is under way */
};

struct sweep {
	struct operation operation;
	struct question question;
	struct record_id from;
	sweep_done *done;
	void *arg;

	struct region region;
	struct id_range beyond; /* the window */
	bool exhausted;         /* nothing is beyond it */
	struct entry *window;
	size_t head, count; /* the entries before `head` are done */
	size_t rounds;      /* in this window */
	bool crowded;       /* the last zone filled a page, and the next may well do so too */
	usec_t opened_at;
	struct join reads;

	struct findings findings;
	struct buf gap; /* why some rows could not be read */
};

static void destroy(void *arg)
{
	struct sweep *sweep = arg;

	operation_end(&sweep->operation);
	findings_free(&sweep->findings);
	buf_free(&sweep->gap);
	free(sweep->window);
	free(sweep);
}

static void fail(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct sweep *sweep = (struct sweep *)operation;
	struct findings none = { 0 };

	sweep->done(sweep->arg, outcome, reason, &(struct page){ 0 }, &none);
	destroy(sweep);
}

/* Puts the records in order, and leaves out those that lie beyond a part that is not done. */
static struct page make_page(const struct sweep *sweep, struct buf *records)
{
	struct page found = { .records = buf_bytes(&sweep->findings.records) };
	struct id_range covered = range_of_slots(0, UINT64_MAX);
	struct buf encoded = { 0 };

	if (sweep->head < sweep->count)
		found.more =
			range_pass(&covered, &sweep->window[sweep->head].part.rest.first, true);
	else if (!sweep->exhausted)
		found.more = range_pass(&covered, &sweep->beyond.first, true);
	found.until = covered.last;
	page_write(&encoded, &found);

	struct page page =
		page_merge(buf_bytes(&encoded), &(struct query){ .limit = sweep->question.amount },
	                   SIZE_MAX, records);

	buf_free(&encoded);
	return page;
}

static void finish(struct sweep *sweep)
{
	struct buf records = { 0 };
	struct page page = make_page(sweep, &records);

	sweep->done(sweep->arg, sweep->gap.size > 0 ? OUTCOME_UNAVAILABLE : OUTCOME_OK,
	            sweep->gap.size > 0 ? (const char *)sweep->gap.data : NULL, &page,
	            &sweep->findings);
	buf_free(&records);
	destroy(sweep);
}

static operation_step next_round;

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct entry *entry = arg;
	struct sweep *sweep = entry->sweep;
	struct findings found = { 0 };

	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		if (record.kind == RECORD_VALUE)
			findings_add(&found, &sweep->question, &record);
	}
	findings_merge(&sweep->findings, &found);
	if (outcome != OUTCOME_OK && sweep->gap.size == 0)
		buf_printf(&sweep->gap, "%s", reason);
	if (outcome != OUTCOME_OK || !page->more ||
	    !range_pass(&entry->part.rest, &page->until, false))
		entry->part.state = PART_DONE;
	join_leave(&sweep->reads);
}

static void end_round(void *sweep)
{
	operation_schedule(sweep, next_round, ROUND_PAUSE);
}

static void read_entry(struct entry *entry)
{
	struct sweep *sweep = entry->sweep;
	struct place *place = sweep->operation.place;
	enum aim aim = sweep->question.aim;
	struct query query = { .range = entry->part.rest,
		               .selection = SELECT_ROWS,
		               .box = sweep->question.box,
		               .with_values = aim == AIM_ROWS || aim == AIM_SUMMARY };

	join_add(&sweep->reads);
	read_start(place, sweep->operation.table->name, &query, RIGOUR_LIST,
	           place_now(place) + BACKGROUND_PATIENCE, take_page, entry);
}

static void take_split(void *arg, const struct part *parts, size_t count, struct findings *findings)
{
	struct sweep *sweep = arg;

	for (struct entry *entry = sweep->window; count > 0; entry++) {
		if (entry->asked) {
			entry->part = *parts++;
			count--;
		}
		entry->asked = false;
	}
	findings_merge(&sweep->findings, findings);
	end_round(sweep);
}

/* A node that is asked already costs nothing more. False if routing cannot say yet. */
static bool choose_holder(struct table *table, struct part *part, const struct part *earlier)
{
	struct address holders[REPLICAS_MAX];
	size_t count = table_layout(table, part->zone, holders).count;
	uint32_t least = UINT32_MAX;

	for (size_t i = 0; i < count; i++) {
		uint32_t cost = earlier && earlier->holder.id == holders[i].id
		                        ? 0
		                        : place_distance(table->place, holders[i]);

		if (cost <= least) {
			least = cost;
			part->holder = holders[i];
		}
	}
	return count > 0;
}

/* Returns false if none of the entries before `end` is to be asked that way. */
static bool start_split(struct sweep *sweep, size_t end)
{
	struct operation *operation = &sweep->operation;
	bool patient = place_now(operation->place) < sweep->opened_at + ROUTING_PATIENCE;
	struct part parts[PARTS_MAX];
	size_t count = 0;
	bool pending = false;

	for (struct entry *entry = sweep->window + sweep->head; entry < sweep->window + end;
	     entry++) {
		entry->asked = entry->part.state == PART_BEGUN;
		if (!entry->asked)
			continue;
		entry->part.leads = entry == sweep->window + sweep->head;
		entry->asked = choose_holder(operation->table, &entry->part,
		                             count ? &parts[count - 1] : NULL);
		if (entry->asked)
			parts[count++] = entry->part;
		else if (patient)
			pending = true;
		else
			entry->part.state = PART_UNANSWERED;
	}
	if (pending) {
		operation_schedule(operation, next_round, ROUTING_PAUSE);
	} else if (count > 0) {
		sweep->rounds++;
		split_start(operation->table, &sweep->question, parts, count, false, take_split,
		            sweep);
	}
	return pending || count > 0;
}

static void open_window(struct sweep *sweep)
{
	const struct zone_map *map = &zoning_of(sweep->operation.table)->map;
	size_t width = !question_is_paged(&sweep->question) ? PARTS_MAX
	               : sweep->crowded                     ? 1
	                                                    : PAGED_WINDOW;

	sweep->window = mem_resize(sweep->window, MIN(width, map->count), sizeof(*sweep->window));
	sweep->head = sweep->count = sweep->rounds = 0;
	sweep->opened_at = place_now(sweep->operation.place);
	while (!sweep->exhausted && sweep->count < width) {
		struct part part = { .zone = zone_of(map, sweep->beyond.first.slot),
			             .state = PART_BEGUN };

		part.rest = zone_range(map, part.zone);
		if (id_compare(&sweep->from, &part.rest.first) > 0)
			part.rest.first = sweep->from;
		sweep->window[sweep->count++] = (struct entry){ .sweep = sweep, .part = part };
		sweep->exhausted = !range_pass(&sweep->beyond, &part.rest.last, false) ||
		                   !region_seek(&sweep->region, &sweep->beyond);
	}
}

static bool page_is_full(const struct sweep *sweep)
{
	const struct question *question = &sweep->question;
	/* What later parts have found cannot be given out before the first has got anywhere. */
	bool stuck = sweep->head < sweep->count &&
	             id_compare(&sweep->window[sweep->head].part.rest.first, &sweep->from) <= 0;

	return question_is_paged(question) && !stuck &&
	       (sweep->gap.size > 0 || sweep->findings.records.size >= 2 * PAGE_BYTES ||
	        (question->amount > 0 && sweep->findings.count >= question->amount));
}

/* Passes what is done. Returns false if that is the whole window. */
static bool advance(struct sweep *sweep)
{
	for (; sweep->head < sweep->count; sweep->head++) {
		struct part *part = &sweep->window[sweep->head].part;

		if (part->state == PART_BEGUN ||
		    (part->state == PART_UNANSWERED && region_seek(&sweep->region, &part->rest)))
			return true;
	}
	return false;
}

static void next_round(struct operation *operation)
{
	struct sweep *sweep = (struct sweep *)operation;
	bool window_open = advance(sweep);

	if (page_is_full(sweep) || (!window_open && sweep->exhausted)) {
		finish(sweep);
		return;
	}
	if (!window_open) {
		sweep->crowded = sweep->count > 0 ? sweep->rounds > 1 : sweep->from.check != 0;
		open_window(sweep);
	}

	/* A page runs in order, so after the first round only the leading part matters. */
	bool paged = question_is_paged(&sweep->question);

	if (start_split(sweep, paged && sweep->rounds > 0 ? sweep->head + 1 : sweep->count))
		return;
	for (size_t i = sweep->head;
	     i < sweep->count && sweep->reads.pending < (paged ? 1 : READS_AT_ONCE); i++) {
		if (sweep->window[i].part.state == PART_UNANSWERED)
			read_entry(&sweep->window[i]);
	}
}

static void begin(struct operation *operation)
{
	struct sweep *sweep = (struct sweep *)operation;
	struct buf error = { 0 };

	findings_free(&sweep->findings);
	sweep->gap.size = sweep->head = sweep->count = 0;
	sweep->beyond = (struct id_range){ sweep->from, range_of_slots(0, UINT64_MAX).last };
	if (region_of_box(&sweep->region, &zoning_of(operation->table)->space, sweep->question.box,
	                  &error)) {
		sweep->exhausted = !region_seek(&sweep->region, &sweep->beyond);
		/* Newcomers may bring rows, as canvass_await_settling() knows. */
		operation_schedule(operation, next_round, table_settling(operation->table));
	} else {
		operation_refuse(operation, (const char *)error.data);
	}
	buf_free(&error);
}

void sweep_start(struct place *place, const char *table, const struct question *question,
                 struct record_id from, sweep_done *done, void *arg)
{
	static const struct operation_kind sweeping = { zoning_refuse, begin, fail, destroy, true };
	struct sweep *sweep = mem_alloc(sizeof(*sweep));

	*sweep = (struct sweep){ .question = *question, .from = from, .done = done, .arg = arg };
	join_init(&sweep->reads, end_round, sweep);
	operation_start(&sweep->operation, &sweeping, place, table, NEVER);
}
