/* Reading a range that lies on many hosts. */
#include "overflow/client.h"

/*
 * With more hosts than this, each is first asked only where its records begin. A series fills them
 * one after another, so most would otherwise send a page that lies beyond this one.
 */
#define HOSTS_ASKED_BLINDLY 6

/* Of a page that is merged from those. */
#define PREVIEWED_RECORDS_MAX (8 * PAGE_RECORDS)

void overflow_narrow(struct target *target, struct query *query)
{
	const struct shard_op *op = target->op;
	struct overflow_target *state = overflow_target(target);

	if (state->preview == PREVIEW_NONE) {
		bool many = op->overflowed &&
		            op->target_count > op->holder_count + HOSTS_ASKED_BLINDLY &&
		            id_compare(&query->range.first, &query->range.last) != 0;

		state->preview = many && !target->holder ? PREVIEW_ASKED : PREVIEW_OVER;
	}
	if (state->preview != PREVIEW_OVER) {
		query->limit = 1;
		query->with_keys = query->with_values = query->summarize = false;
	}
}

bool overflow_take_page(struct target *target, const struct page *page)
{
	struct overflow_target *state = overflow_target(target);
	struct cursor in = cursor_of(page->records);

	if (state->preview == PREVIEW_OVER)
		return false;
	state->preview = page_is_empty(page) ? PREVIEW_ASKED : PREVIEW_SEEN;
	state->first = page->count > 0 ? record_read(&in).id : page->until;
	return true;
}

static bool comes_before(const struct query *query, const struct record_id *a,
                         const struct record_id *b)
{
	return query->reverse ? id_compare(a, b) > 0 : id_compare(a, b) < 0;
}

/* Of those that have only shown where their records begin. */
static struct target *earliest_preview(const struct shard_op *op, const struct query *query)
{
	struct target *target, *earliest = NULL;

	TAILQ_FOREACH (target, &op->targets, entry) {
		const struct overflow_target *state = overflow_target(target);

		if (target->state == TARGET_ANSWERED && state->preview == PREVIEW_SEEN &&
		    (!earliest ||
		     comes_before(query, &state->first, &overflow_target(earliest)->first)))
			earliest = target;
	}
	return earliest;
}

/* Asks for the pages that could add to this one, twice as many each time. False if none could. */
static bool follow_previews(struct shard_op *op, const struct query *query, const struct page *page)
{
	size_t *followed = &overflow_op(op)->previews_followed, before = *followed;
	struct target *target;

	while (*followed <= 2 * before && (target = earliest_preview(op, query)) &&
	       !(page->more &&
	         comes_before(query, &page->until, &overflow_target(target)->first))) {
		overflow_target(target)->preview = PREVIEW_OVER;
		++*followed;
		shard_op_ask_again(op, target);
	}
	return *followed > before;
}

bool overflow_merge(struct shard_op *op, struct bytes pages, const struct query *query,
                    struct buf *out, struct page *page)
{
	struct query bounded = *query;

	if (!earliest_preview(op, query)) {
		*page = page_merge(pages, query, SIZE_MAX, out);
		return true;
	}
	if (bounded.limit == 0 || bounded.limit > PREVIEWED_RECORDS_MAX)
		bounded.limit = PREVIEWED_RECORDS_MAX;
	*page = page_merge(pages, &bounded, 2 * PAGE_BYTES, out);
	return !follow_previews(op, query, page);
}
