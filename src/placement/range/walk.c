#include "placement/range/walk.h"

#include "base/join.h"
#include "base/memory.h"
#include "client/read.h"
#include "placement/range/range.h"
#include "placement/range/split.h"
#include "row/box.h"

#define PAGED_WINDOW  16
#define READS_AT_ONCE 8

/* The least of pauses, so that a long walk of rows held here does not keep others waiting. */
#define ROUND_PAUSE 1

#define ROUTING_TIMEOUT (2 * SECOND)

/* A part's state is PART_BEGUN at first, and PART_UNANSWERED once it has to be read. */
struct entry {
	struct zone_walk *walk;
	struct part part;
	bool asked; /* in the split that is under way */
};

struct zone_walk {
	struct operation operation;
	struct row_query query;
	struct time_span
		span; /* as it was asked for; the query's narrows as a page of groups fills */
	struct record_id from;
	zone_walk_done *done;
	void *arg;

	struct region region;
	struct id_range beyond; /* the window */
	bool exhausted;         /* nothing is beyond it */
	struct entry *window;
	size_t head, count; /* the entries before `head` are done */
	size_t rounds;      /* in this window */
	bool dense;         /* the last zone filled a page, and the next may well do so too */
	usec_t opened_at;
	struct join reads;

	struct aggregate aggregate;
	bool partial, damaged;
	struct buf gap; /* why some rows could not be read */
};

static void destroy(void *arg)
{
	struct zone_walk *walk = arg;

	operation_end(&walk->operation);
	aggregate_free(&walk->aggregate);
	buf_free(&walk->gap);
	free(walk->window);
	free(walk);
}

static void fail(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct zone_walk *walk = (struct zone_walk *)operation;
	struct aggregate none = { 0 };

	walk->done(walk->arg, outcome, reason, &(struct page){ 0 }, &none);
	destroy(walk);
}

/* Puts the records in order, and leaves out those that lie beyond a part that is not done. */
static struct page make_page(const struct zone_walk *walk, struct buf *records)
{
	struct page found = { .records = buf_bytes(&walk->aggregate.records) };
	struct id_range covered = range_of_slots(0, UINT64_MAX);
	struct buf encoded = { 0 };

	if (walk->head < walk->count)
		found.more = range_pass(&covered, &walk->window[walk->head].part.rest.first, true);
	else if (!walk->exhausted)
		found.more = range_pass(&covered, &walk->beyond.first, true);
	found.until = covered.last;
	page_write(&encoded, &found);

	struct page page =
		page_merge(buf_bytes(&encoded), &(struct query){ .limit = walk->query.amount },
	                   SIZE_MAX, records);

	buf_free(&encoded);
	return page;
}

static void finish(struct zone_walk *walk)
{
	struct buf records = { 0 };
	struct page page =
		row_query_is_paged(&walk->query)
			? make_page(walk, &records)
			: (struct page){ .records = buf_bytes(&walk->aggregate.records) };

	page.partial = walk->partial;
	page.gap = walk->damaged;
	walk->done(walk->arg, walk->gap.size > 0 ? OUTCOME_UNAVAILABLE : OUTCOME_OK,
	           walk->gap.size > 0 ? (const char *)walk->gap.data : NULL, &page,
	           &walk->aggregate);
	buf_free(&records);
	destroy(walk);
}

static operation_step next_round;

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct entry *entry = arg;
	struct zone_walk *walk = entry->walk;
	struct aggregate found = { 0 };

	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		if (record.kind == RECORD_VALUE)
			aggregate_add(&found, &walk->query, &record);
	}
	aggregate_merge(&walk->aggregate, &found);
	walk->partial |= page->partial;
	walk->damaged |= page->gap;
	if (outcome != OUTCOME_OK && walk->gap.size == 0)
		buf_printf(&walk->gap, "%s", reason);
	if (outcome != OUTCOME_OK || !page->more ||
	    !range_pass(&entry->part.rest, &page->until, false))
		entry->part.state = PART_DONE;
	join_leave(&walk->reads);
}

static void end_round(void *walk)
{
	operation_schedule(walk, next_round, ROUND_PAUSE);
}

static void read_entry(struct entry *entry)
{
	struct zone_walk *walk = entry->walk;
	struct core *core = walk->operation.core;
	struct query query = { .range = entry->part.rest,
		               .selection = SELECT_ROWS,
		               .box = walk->query.box,
		               .with_values = row_query_reads_rows(&walk->query),
		               .clauses.span = walk->query.clauses.span };

	join_add(&walk->reads);
	read_start(core, walk->operation.table->name, &query, READ_LIST,
	           core_now(core) + BACKGROUND_TIMEOUT, take_page, entry);
}

static void take_split(void *arg, const struct part *parts, size_t count,
                       struct aggregate *aggregate)
{
	struct zone_walk *walk = arg;

	for (struct entry *entry = walk->window; count > 0; entry++) {
		if (entry->asked) {
			entry->part = *parts++;
			count--;
		}
		entry->asked = false;
	}
	aggregate_merge(&walk->aggregate, aggregate);
	end_round(walk);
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
		                        : core_distance(table->core, holders[i]);

		if (cost <= least) {
			least = cost;
			part->holder = holders[i];
		}
	}
	return count > 0;
}

/* Returns false if none of the entries before `end` is to be asked that way. */
static bool start_split(struct zone_walk *walk, size_t end)
{
	struct operation *operation = &walk->operation;
	usec_t left = walk->opened_at + ROUTING_TIMEOUT - core_now(operation->core);
	struct part parts[PARTS_MAX];
	size_t count = 0;
	bool pending = false;

	for (struct entry *entry = walk->window + walk->head; entry < walk->window + end; entry++) {
		entry->asked = entry->part.state == PART_BEGUN;
		if (!entry->asked)
			continue;
		entry->part.leads = entry == walk->window + walk->head;
		entry->asked = choose_holder(operation->table, &entry->part,
		                             count ? &parts[count - 1] : NULL);
		if (entry->asked)
			parts[count++] = entry->part;
		else if (left > 0)
			pending = true;
		else
			entry->part.state = PART_UNANSWERED;
	}
	if (pending) {
		operation_await_routing(operation, next_round, left);
	} else if (count > 0) {
		walk->rounds++;
		split_start(operation->table, &walk->query, parts, count, false, take_split, walk);
	}
	return pending || count > 0;
}

static void open_window(struct zone_walk *walk)
{
	const struct zone_map *map = &range_table_of(walk->operation.table)->map;
	size_t width = !row_query_is_paged(&walk->query) ? PARTS_MAX
	               : walk->dense                     ? 1
	                                                 : PAGED_WINDOW;

	walk->window = mem_resize(walk->window, MIN(width, map->count), sizeof(*walk->window));
	walk->head = walk->count = walk->rounds = 0;
	walk->opened_at = core_now(walk->operation.core);
	while (!walk->exhausted && walk->count < width) {
		struct part part = { .zone = zone_of(map, walk->beyond.first.slot),
			             .state = PART_BEGUN };

		part.rest = zone_range(map, part.zone);
		if (id_compare(&walk->from, &part.rest.first) > 0)
			part.rest.first = walk->from;
		walk->window[walk->count++] = (struct entry){ .walk = walk, .part = part };
		walk->exhausted = !range_pass(&walk->beyond, &part.rest.last, false) ||
		                  !region_seek(&walk->region, &walk->beyond);
	}
}

static bool page_is_full(const struct zone_walk *walk)
{
	const struct row_query *query = &walk->query;
	/* What later parts have found cannot be given out before the first has got anywhere. */
	bool stuck = walk->head < walk->count &&
	             id_compare(&walk->window[walk->head].part.rest.first, &walk->from) <= 0;

	return row_query_is_paged(query) && !stuck &&
	       (walk->gap.size > 0 || walk->aggregate.records.size >= 2 * PAGE_BYTES ||
	        (query->amount > 0 && walk->aggregate.count >= query->amount));
}

/* Passes what is done. Returns false if that is the whole window. */
static bool advance(struct zone_walk *walk)
{
	for (; walk->head < walk->count; walk->head++) {
		struct part *part = &walk->window[walk->head].part;

		if (part->state == PART_BEGUN ||
		    (part->state == PART_UNANSWERED && region_seek(&walk->region, &part->rest)))
			return true;
	}
	return false;
}

static void next_round(struct operation *operation)
{
	struct zone_walk *walk = (struct zone_walk *)operation;
	bool window_open = advance(walk);

	aggregate_sort(&walk->aggregate, &walk->query);
	groups_narrow(&walk->aggregate.groups, &walk->query.clauses);
	if (page_is_full(walk) || (!window_open && walk->exhausted)) {
		finish(walk);
		return;
	}
	if (!window_open) {
		walk->dense = walk->count > 0 ? walk->rounds > 1 : walk->from.check != 0;
		open_window(walk);
	}

	/* A page runs in order, so after the first round only the leading part matters. */
	bool paged = row_query_is_paged(&walk->query);

	if (start_split(walk, paged && walk->rounds > 0 ? walk->head + 1 : walk->count))
		return;
	for (size_t i = walk->head;
	     i < walk->count && walk->reads.pending < (paged ? 1 : READS_AT_ONCE); i++) {
		if (walk->window[i].part.state == PART_UNANSWERED)
			read_entry(&walk->window[i]);
	}
}

static void begin(struct operation *operation)
{
	struct zone_walk *walk = (struct zone_walk *)operation;
	struct buf error = { 0 };

	aggregate_free(&walk->aggregate);
	walk->query.clauses.span = walk->span;
	walk->partial = walk->damaged = false;
	walk->gap.size = walk->head = walk->count = 0;
	walk->beyond = (struct id_range){ walk->from, range_of_slots(0, UINT64_MAX).last };
	if (!region_of_box(&walk->region, &range_table_of(operation->table)->space, walk->query.box,
	                   &error)) {
		operation_refuse(operation, (const char *)error.data);
	} else if (walk->region.has_other_columns &&
	           route_level(operation->core->route) < LEVEL_0_2) {
		operation_refuse(operation, "a condition is about a column that is not a "
		                            "dimension, and " REASON_UPGRADE);
	} else {
		walk->exhausted = !region_seek(&walk->region, &walk->beyond);
		/* Newcomers may bring rows, as shard_op_await_settling() knows. */
		operation_schedule(operation, next_round, table_settling(operation->table));
	}
	buf_free(&error);
}

void zone_walk_start(struct core *core, const char *table, const struct row_query *query,
                     struct record_id from, zone_walk_done *done, void *arg)
{
	static const struct operation_kind walking = { range_table_refuse, begin, fail, destroy,
		                                       true };
	struct zone_walk *walk = mem_alloc(sizeof(*walk));

	*walk = (struct zone_walk){
		.query = *query, .span = query->clauses.span, .from = from, .done = done, .arg = arg
	};
	join_init(&walk->reads, end_round, walk);
	operation_start(&walk->operation, &walking, core, table, NEVER);
}
