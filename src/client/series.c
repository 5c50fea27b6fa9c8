/* Reading one page of a name's events, however its shard is laid out. */
#include <bsd/string.h>

#include "base/memory.h"
#include "client/gather.h"
#include "client/read.h"
#include "rpc/multicast.h"
#include "table/guard.h"

/* How long the pages of one read may go on using a count. */
#define COUNT_LIFE MINUTE

struct series {
	struct task task;
	struct core *core;
	char table[TABLE_NAME_MAX + 1];
	struct query wanted;
	usec_t deadline;
	read_done *done;
	void *arg;

	bool partial;

	struct query asked;
	bool cut; /* `asked` stops short of what was wanted */

	/*
	 * Each host, or holder of a spread shard, keeps the newest of its own events, so together
	 * they have more than the table's `keep`. The reader counts back from the newest to find
	 * where that ends.
	 */
	enum {
		KEEP_UNCHECKED,
		KEEP_COUNTING,
		KEEP_CHECKED
	} keep_state;
	uint64_t to_count;
};

static void free_series(void *arg)
{
	struct series *series = arg;

	task_end(series->core, &series->task);
	free(series);
}

/* The table, if this node knows that no one holder of the shard has all of its events. */
static struct table *scattered_table(struct series *series, unsigned *shard)
{
	struct table *table = catalog_find(series->core, series->table);
	struct address holders[REPLICAS_MAX];

	if (!table || !table_is_sharded(table))
		return NULL;
	*shard = table->placement->shard_of(table, series->wanted.range.first.slot);
	if (table_shard(table, *shard)->overflowed)
		return table;
	if (table->placement->has_views && !table_shard(table, *shard)->view.spread)
		return NULL;
	return table_layout(table, *shard, holders).spread ? table : NULL;
}

static read_done take_page;

static void ask_everyone(struct series *series)
{
	read_start(series->core, series->table, &series->asked, READ_SERIES, series->deadline,
	           take_page, series);
}

static void fetch(struct series *series);

static void take_gathered(void *arg, const struct page *page)
{
	struct series *series = arg;
	struct query *asked = &series->asked;

	if (!page || page->gap || (page_is_empty(page) && !series->cut) ||
	    (page->more && !range_has(&asked->range, &page->until))) {
		ask_everyone(series);
	} else if (page->more && asked->summarize && asked->limit == 0) {
		*(asked->reverse ? &asked->range.first : &asked->range.last) = page->until;
		series->cut = true;
		fetch(series);
	} else {
		take_page(series, OUTCOME_OK, NULL, page);
	}
}

static void fetch(struct series *series)
{
	unsigned shard;
	struct table *table = scattered_table(series, &shard);

	/* A gather has no deadline but its calls' timeout, so a read takes the last stretch. */
	if (table && !table_shard(table, shard)->overflowed && !table_is_guarded(table) &&
	    core_now(series->core) + 2 * MULTICAST_TIMEOUT_MAX < series->deadline)
		gather_start(table, shard, &series->asked, take_gathered, series);
	else
		ask_everyone(series);
}

static void fetch_wanted(struct series *series)
{
	series->asked = series->wanted;
	series->cut = false;
	fetch(series);
}

/* Returns true if it has started over to do so. */
static bool check_keep(struct series *series)
{
	struct id_range all = range_of_events(&series->wanted.range.first);
	unsigned shard;
	struct table *table =
		series->keep_state == KEEP_UNCHECKED ? scattered_table(series, &shard) : NULL;
	uint64_t keep = table ? table_option(table, OPTION_KEEP) : 0;
	bool from_oldest = id_compare(&series->wanted.range.first, &all.first) == 0;

	/* A page that goes on from a mark is past the oldest already. */
	if (keep == 0 || (!series->wanted.reverse && !from_oldest))
		return false;
	if (series->wanted.reverse && id_compare(&series->wanted.range.last, &all.last) == 0 &&
	    !clauses_any(&series->wanted.clauses)) {
		series->keep_state = KEEP_CHECKED;
		series->to_count = keep;
		table->oldest_kept_until = 0;
		if (series->wanted.limit == 0 || series->wanted.limit > keep)
			series->wanted.limit = (uint32_t)keep;
		fetch_wanted(series);
		return true;
	}
	if (series->wanted.reverse && id_compare(&series->wanted.range.last, &all.last) != 0 &&
	    core_now(series->core) < table->oldest_kept_until &&
	    range_has(&series->wanted.range, &table->oldest_kept)) {
		series->keep_state = KEEP_CHECKED;
		series->wanted.range.first = table->oldest_kept;
		fetch_wanted(series);
		return true;
	}
	series->keep_state = KEEP_COUNTING;
	series->to_count = keep;
	series->cut = false;
	series->asked = (struct query){ .range = all, .reverse = true, .limit = (uint32_t)keep };
	fetch(series);
	return true;
}

static void finish(struct series *series, enum outcome outcome, const char *reason,
                   const struct page *page)
{
	struct page result = *page;

	result.partial = series->partial;
	series->done(series->arg, outcome, reason, &result);
	free_series(series);
}

static void count_back(struct series *series, const struct page *page)
{
	struct id_range kept = range_of_events(&series->wanted.range.first);

	series->to_count -= MIN(page->count, series->to_count);
	if (page->more && series->to_count > 0 &&
	    range_pass(&series->asked.range, &page->until, true)) {
		series->asked.limit = (uint32_t)series->to_count;
		series->deadline =
			MAX(series->deadline, core_now(series->core) + BACKGROUND_TIMEOUT);
		fetch(series);
		return;
	}
	if (page->more)
		kept.first = page->until;

	struct table *table = catalog_find(series->core, series->table);

	table->oldest_kept = kept.first;
	table->oldest_kept_until = core_now(series->core) + COUNT_LIFE;
	series->keep_state = KEEP_CHECKED;
	series->to_count = 0;
	if (range_clip(&series->wanted.range, &kept))
		fetch_wanted(series);
	else
		finish(series, OUTCOME_OK, NULL, &(struct page){ 0 });
}

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct series *series = arg;
	struct page result = *page;

	if (outcome != OUTCOME_OK) {
		finish(series, outcome, reason, page);
		return;
	}
	series->partial |= page->partial;
	if (series->keep_state == KEEP_COUNTING) {
		count_back(series, page);
		return;
	}
	if (check_keep(series))
		return; /* it has only now learnt that the events are scattered */
	if (series->cut && !result.more) {
		result.more = true;
		result.until = series->asked.reverse ? series->asked.range.first
		                                     : series->asked.range.last;
	}
	if (series->to_count > 0 && result.count + result.summary.count >= series->to_count)
		result.more = false;
	finish(series, OUTCOME_OK, NULL, &result);
}

void series_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                 read_done *done, void *arg)
{
	struct series *series = mem_alloc(sizeof(*series));

	*series = (struct series){
		.core = core, .wanted = *query, .deadline = deadline, .done = done, .arg = arg
	};
	strlcpy(series->table, table, sizeof(series->table));
	task_begin(core, &series->task, free_series, series);
	if (!check_keep(series))
		fetch_wanted(series);
}
