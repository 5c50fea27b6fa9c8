/* Reading a range that lies on many hosts. */
#include "overflow/client.h"

/*
 * With more hosts than this, each is first asked only where its records begin. A series fills them
 * one after another, so most would otherwise send a page that lies beyond this one.
 */
#define HOSTS_ASKED_BLINDLY 6

/* Of a page that is merged from those. */
#define GLIMPSED_RECORDS_MAX (8 * PAGE_RECORDS)

void overflow_narrow(struct member *member, struct query *query)
{
	const struct canvass *canvass = member->canvass;
	struct target_state *state = target_state(member);

	if (state->glimpse == GLIMPSE_NONE) {
		bool many = canvass->overflowed &&
		            canvass->member_count > canvass->holder_count + HOSTS_ASKED_BLINDLY &&
		            id_compare(&query->range.first, &query->range.last) != 0;

		state->glimpse = many && !member->holder ? GLIMPSE_ASKED : GLIMPSE_OVER;
	}
	if (state->glimpse != GLIMPSE_OVER) {
		query->limit = 1;
		query->with_keys = query->with_values = query->summarize = false;
	}
}

bool overflow_take_page(struct member *member, const struct page *page)
{
	struct target_state *state = target_state(member);
	struct cursor in = cursor_of(page->records);

	if (state->glimpse == GLIMPSE_OVER)
		return false;
	state->glimpse = page_is_empty(page) ? GLIMPSE_ASKED : GLIMPSE_SEEN;
	state->first = page->count > 0 ? record_read(&in).id : page->until;
	return true;
}

static bool comes_before(const struct query *query, const struct record_id *a,
                         const struct record_id *b)
{
	return query->reverse ? id_compare(a, b) > 0 : id_compare(a, b) < 0;
}

/* Of those that have only shown where their records begin. */
static struct member *earliest_glimpse(const struct canvass *canvass, const struct query *query)
{
	struct member *member, *earliest = NULL;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		const struct target_state *state = target_state(member);

		if (member->state == MEMBER_ANSWERED && state->glimpse == GLIMPSE_SEEN &&
		    (!earliest ||
		     comes_before(query, &state->first, &target_state(earliest)->first)))
			earliest = member;
	}
	return earliest;
}

/* Asks for the pages that could add to this one, twice as many each time. False if none could. */
static bool follow_glimpses(struct canvass *canvass, const struct query *query,
                            const struct page *page)
{
	size_t *followed = &op_state(canvass)->glimpses_followed, before = *followed;
	struct member *member;

	while (*followed <= 2 * before && (member = earliest_glimpse(canvass, query)) &&
	       !(page->more && comes_before(query, &page->until, &target_state(member)->first))) {
		target_state(member)->glimpse = GLIMPSE_OVER;
		++*followed;
		canvass_ask_again(canvass, member);
	}
	return *followed > before;
}

bool overflow_merge(struct canvass *canvass, struct bytes pages, const struct query *query,
                    struct buf *out, struct page *page)
{
	struct query bounded = *query;

	if (!earliest_glimpse(canvass, query)) {
		*page = page_merge(pages, query, SIZE_MAX, out);
		return true;
	}
	if (bounded.limit == 0 || bounded.limit > GLIMPSED_RECORDS_MAX)
		bounded.limit = GLIMPSED_RECORDS_MAX;
	*page = page_merge(pages, &bounded, 2 * PAGE_BYTES, out);
	return !follow_glimpses(canvass, query, page);
}
