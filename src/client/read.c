#include "client/read.h"

#include "base/memory.h"
#include "client/internal.h"
#include "table/guard.h"

struct read {
	struct shard_op op;
	struct query query;
	uint8_t prefix[KEY_MAX];
	struct id_range wanted; /* before it was cut to the shard */
	enum read_mode mode;
	read_done *done;
	void *arg;

	struct buf pages;
	bool from_current; /* `pages` ends in one that needs no merging */
	size_t last_page;  /* where that one begins */
	size_t misses;     /* current primaries that have nothing */
};

static void destroy(void *arg)
{
	struct read *read = arg;

	shard_op_end(&read->op);
	buf_free(&read->pages);
	free(read);
}

static void finish(struct read *read, enum outcome outcome, const char *reason, struct page *page)
{
	if (!page->more && id_compare(&read->query.range.last, &read->wanted.last) < 0) {
		page->more = true;
		page->until = read->query.range.last;
	}
	read->done(read->arg, outcome, reason, page);
	destroy(read);
}

static void fail(struct shard_op *op, enum outcome outcome, const char *reason)
{
	struct read *read = (struct read *)op;

	if (outcome != OUTCOME_UNAVAILABLE)
		read->query.range = read->wanted;
	finish(read, outcome, reason, &(struct page){ 0 });
}

static void begin(struct shard_op *op)
{
	struct read *read = (struct read *)op;
	struct id_range shard = op->base.table->placement->range(op->base.table, op->shard);

	read->query.range = read->wanted;
	range_clip(&read->query.range, &shard);
	read->pages.size = 0;
	read->from_current = false;
	read->misses = 0;
}

static struct query query_for_holders(const struct read *read)
{
	return table_is_guarded(read->op.base.table) ? guard_query(&read->query) : read->query;
}

static void compose(struct shard_op *op, struct target *target, struct buf *out)
{
	struct query query = query_for_holders((struct read *)op);

	hooks_of(op)->narrow(target, &query);

	query_write(out, &query);
}

/*
 * An acknowledged write is on two of the primaries, so all but one of them are bound to include
 * one.
 */
static bool miss_is_confirmed(const struct read *read)
{
	size_t count = read->op.primary_count;

	return read->misses >= (count > 2 ? count - 1 : count);
}

static bool has_live_record(const struct page *page)
{
	struct cursor in = cursor_of(page->records);

	return page->count > 0 && !kind_is_tombstone(record_read(&in).kind);
}

/* A holder that a write skipped may have nothing, or the tombstone that the write replaced. */
static bool is_conclusive(const struct read *read, const struct page *page)
{
	if (read->mode == READ_LOOKUP)
		return has_live_record(page);
	return read->mode == READ_LIST || !page_is_empty(page);
}

static bool take_page(struct read *read, struct target *target, struct page page,
                      struct cursor *answer)
{
	struct shard_op *op = &read->op;
	struct query asked = query_for_holders(read);

	if (answer->failed || hooks_of(op)->take_page(target, &page))
		return false;

	size_t start = read->pages.size;

	if (!page_unfold(&read->pages, &page, &asked)) {
		cursor_fail(answer);
		return false;
	}

	bool trusted = target->current && !page.gap && read->mode != READ_THOROUGH &&
	               !(op->spread && query_reads_events(&read->query));

	read->from_current =
		trusted && !table_is_guarded(op->base.table) && is_conclusive(read, &page);
	if (read->from_current)
		read->last_page = start;
	read->misses += trusted && target->primary && !target->noted;
	target->noted |= trusted;
	target->undamaged = !page.gap;
	/* Any one of them may be lying, and showing an old record. */
	if (table_is_guarded(op->base.table))
		return read->misses >= op->primary_count;
	return read->from_current || miss_is_confirmed(read);
}

static bool take(struct shard_op *op, struct target *target, struct cursor *answer)
{
	struct read *read = (struct read *)op;
	struct page page = page_read(answer);
	struct buf proved = { 0 };

	shard_op_take_coverage(target, answer);
	if (!answer->failed && table_is_guarded(op->base.table) &&
	    !guard_screen(op->base.table, &read->query, &page, &proved))
		cursor_fail(answer);

	bool enough = take_page(read, target, page, answer);

	buf_free(&proved);
	return enough;
}

/*
 * A damaged id or an expired record leaves a gap that nobody can fill. It hides nothing if all the
 * other keepers would have had the record, or the only one. A holder that leans on hosts is never
 * current, but they answer too.
 */
static bool gap_hides_nothing(const struct read *read)
{
	const struct shard_op *op = &read->op;
	bool spread = op->spread && query_reads_events(&read->query);
	bool has_copies = op->primary_count > 1;
	const struct target *target;
	size_t sound = 0;

	TAILQ_FOREACH (target, &op->targets, entry)
		sound += (spread ? target->holder : target->primary) && target->undamaged &&
		         (target->current || (op->overflowed && has_copies));
	return sound + has_copies >= (spread ? op->holder_count : op->primary_count);
}

static void conclude(struct shard_op *op)
{
	struct read *read = (struct read *)op;
	struct cursor only = cursor_of(buf_bytes(&read->pages));
	struct buf merged = { 0 };
	struct page page;

	if (read->from_current) {
		cursor_take(&only, read->last_page);
		page = page_read(&only);
	} else if (!hooks_of(op)->merge(op, only.rest, &read->query, &merged, &page)) {
		buf_free(&merged);
		return;
	}

	bool found = read->mode == READ_LOOKUP && has_live_record(&page);
	bool complete = read->from_current || miss_is_confirmed(read);

	page.gap &= !gap_hides_nothing(read);
	page.partial = shard_op_is_partial(op, query_reads_events(&read->query));
	if (found || ((complete || !shard_op_fail_if_short(op)) && !shard_op_await_settling(op) &&
	              !(page.partial && shard_op_await_coverage(op)))) {
		if (!table_is_meta(op->base.table))
			page_show_versions(&page, op->base.core->store);
		finish(read, OUTCOME_OK, NULL, &page);
	}
	buf_free(&merged);
}

static size_t size(const struct shard_op *op)
{
	return ((const struct read *)op)->query.prefix.size;
}

static const struct shard_op_kind reading = {
	.size = size,
	.type = MESSAGE_READ,
	.nearest_first = true,
	.begin = begin,
	.compose = compose,
	.take = take,
	.conclude = conclude,
	.fail = fail,
	.destroy = destroy,
};

void read_start(struct core *core, const char *table, const struct query *query,
                enum read_mode mode, usec_t deadline, read_done *done, void *arg)
{
	struct read *read = mem_alloc(sizeof(*read));

	read->query = *query;
	read->query.prefix = bytes_copy(read->prefix, query->prefix);
	read->query.folded = id_compare(&query->range.first, &query->range.last) == 0;
	read->wanted = query->range;
	read->mode = mode;
	read->done = done;
	read->arg = arg;
	shard_op_start(&read->op, &reading, core, table, query->range.first.slot, deadline);
}
