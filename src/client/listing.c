/*
 * One page of a list that runs over many small shards. It reads them in waves, each as wide as the
 * shards so far suggest will fill the page, so neither round trips nor wasted pages pile up.
 */
#include "base/join.h"
#include "base/memory.h"
#include "client/read.h"
#include "table/catalog.h"

#define WAVE_MAX 32

/* No wave starts after this long, so that a client sees a sparse table's list progress. */
#define PAGE_TIME (2 * SECOND)

struct part {
	struct listing *listing;
	uint64_t last_slot;
	enum outcome outcome;
	const char *reason;
	struct page page;
	struct buf records;
};

struct listing {
	struct task task;
	struct core *core;
	const char *table;
	struct query query; /* its range is what is left */
	usec_t started_at, deadline;
	read_done *done;
	void *arg;

	struct part parts[WAVE_MAX];
	size_t part_count;
	struct join wave;

	size_t shards_read;
	struct page page;
	struct buf records;
};

static void free_listing(void *arg)
{
	struct listing *listing = arg;

	for (size_t i = 0; i < WAVE_MAX; i++)
		buf_free(&listing->parts[i].records);
	buf_free(&listing->records);
	task_end(listing->core, &listing->task);
	free(listing);
}

static void finish(struct listing *listing, enum outcome outcome, const char *reason)
{
	listing->page.records = buf_bytes(&listing->records);
	listing->done(listing->arg, outcome, reason, &listing->page);
	free_listing(listing);
}

static size_t records_allowed(const struct listing *listing)
{
	return listing->query.limit > 0 ? MIN(listing->query.limit, PAGE_RECORDS) : PAGE_RECORDS;
}

/* How many more shards like those so far would fit. */
static size_t shards_that_fit(const struct listing *listing)
{
	size_t count = listing->page.count, size = listing->records.size;
	size_t allowed = records_allowed(listing), read = listing->shards_read;

	if (count >= allowed || size >= PAGE_BYTES)
		return 0;
	return MIN((allowed - count) * read / MAX(count, 1),
	           (PAGE_BYTES - size) * read / MAX(size, 1));
}

/* False if the page ends here. What is left out is read again for the next page. */
static bool append(struct listing *listing, const struct part *part)
{
	struct page *page = &listing->page;
	uint32_t limit = listing->query.limit;

	if (listing->shards_read > 0 &&
	    (part->outcome != OUTCOME_OK || listing->records.size >= PAGE_BYTES ||
	     (limit > 0 && page->count + part->page.count > limit)))
		return false;
	listing->shards_read++;
	buf_put(&listing->records, buf_bytes(&part->records));
	page->partial |= part->page.partial;
	page->count += part->page.count;
	page->gap |= part->page.gap;
	page->more = part->page.more;
	page->until = part->page.until;

	struct record_id end = range_of_slots(0, part->last_slot).last;

	return page->more && id_compare(&page->until, &end) == 0 &&
	       range_pass(&listing->query.range, &end, false);
}

static read_done take_part;

static void start_wave(struct listing *listing, size_t width)
{
	const struct table *table = catalog_find(listing->core, listing->table);
	struct query query = listing->query;
	bool more = true;

	listing->part_count = 0;
	while (more && listing->part_count < width) {
		struct part *part = &listing->parts[listing->part_count++];
		struct id_range shard = query.range;

		if (table && table_shard_count(table) > 0)
			shard = table->placement->range(
				table, table->placement->shard_of(table, query.range.first.slot));
		part->listing = listing;
		part->last_slot = shard.last.slot;
		join_add(&listing->wave);
		read_start(listing->core, listing->table, &query, READ_LIST, listing->deadline,
		           take_part, part);
		more = range_pass(&query.range, &shard.last, false);
	}
}

static void end_wave(void *arg)
{
	struct listing *listing = arg;
	const struct part *first = listing->parts;
	bool failed = listing->shards_read == 0 && first->outcome != OUTCOME_OK;
	bool open = true;

	for (size_t i = 0; i < listing->part_count && open; i++)
		open = append(listing, &listing->parts[i]) && !failed;

	size_t width = open ? MIN(shards_that_fit(listing), WAVE_MAX) : 0;

	if (width > 0 && core_now(listing->core) < listing->started_at + PAGE_TIME)
		start_wave(listing, width);
	else
		finish(listing, failed ? first->outcome : OUTCOME_OK,
		       failed ? first->reason : NULL);
}

static void take_part(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct part *part = arg;

	part->outcome = outcome;
	part->reason = reason;
	part->page = *page;
	part->records.size = 0;
	buf_put(&part->records, page->records);
	join_leave(&part->listing->wave);
}

void listing_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                  read_done *done, void *arg)
{
	struct listing *listing = mem_alloc(sizeof(*listing));

	listing->core = core;
	listing->table = table;
	listing->query = *query;
	listing->started_at = core_now(core);
	listing->deadline = deadline;
	listing->done = done;
	listing->arg = arg;
	task_begin(core, &listing->task, free_listing, listing);
	join_init(&listing->wave, end_wave, listing);
	start_wave(listing, 1);
}
