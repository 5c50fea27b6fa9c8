/*
 * The paper's n-hop query (section 5). A question spreads by broadcast as far as it may. Each node
 * waits for those beyond it, merges their answers with its own, and gives that to the neighbour
 * that it had the question from. So the asker gets at most one answer from each of its neighbours.
 */
#include "base/memory.h"
#include "placement/gossip/internal.h"
#include "rpc/fanout.h"
#include "table/guard.h"

#define HOP_WAIT      (250 * MILLISECOND)
#define ASK_WITHIN    (30 * MILLISECOND)
#define ANSWER_WITHIN (80 * MILLISECOND)
#define ASKINGS       2 /* nothing acknowledges a broadcast */

/* A node that has answered must still know the question when it hears it again. */
#define MEMORY SECOND

#define RELAYED_MAX  128
#define ANSWER_BYTES (16 * KIB)

struct search {
	TAILQ_ENTRY(search) entry;
	struct table *table;
	struct question question; /* its hops are from this node */
	uint8_t prefix[KEY_MAX];
	uint64_t parent;   /* 0 at the asker */
	search_done *done; /* only there */
	void *arg;

	struct buf page; /* all that is known so far, or empty */
	usec_t merged_at;
	struct timer ask_timer, end_timer;
	unsigned askings_left;
	bool answered;
};

static void free_search(struct search *search)
{
	struct gossip_node *node_state = gossip_node_of(search->table->core);

	TAILQ_REMOVE(&node_state->searches, search, entry);
	node_state->relayed -= !search->done;
	timer_stop(&search->ask_timer);
	timer_stop(&search->end_timer);
	table_release(search->table);
	buf_free(&search->page);
	free(search);
}

void searches_free(struct core *core)
{
	struct search *search, *next;

	TAILQ_FOREACH_SAFE (search, &gossip_node_of(core)->searches, entry, next)
		free_search(search);
}

/* Takes the time that the records have waited here off their lives. */
static void age_page(struct search *search)
{
	usec_t now = core_now(search->table->core);
	struct cursor in = cursor_of(buf_bytes(&search->page));
	struct page page = page_read(&in);
	struct buf records = { 0 };

	for (struct cursor each = cursor_of(page.records); cursor_more(&each);) {
		struct record record = record_read(&each);

		if (record_age(&record, now - search->merged_at))
			record_write(&records, &record);
	}
	page.records = buf_bytes(&records);
	search->page.size = 0;
	search->merged_at = now;
	if (!page_is_empty(&page))
		page_write(&search->page, &page);
	buf_free(&records);
}

static void merge(struct search *search, struct bytes pages)
{
	struct buf records = { 0 };

	age_page(search);
	buf_put(&search->page, pages);

	struct page page =
		page_merge(buf_bytes(&search->page), &(struct query){ 0 }, ANSWER_BYTES, &records);

	search->page.size = 0;
	page_write(&search->page, &page);
	buf_free(&records);
}

static void ask(void *arg)
{
	struct search *search = arg;
	struct part part = { PART_QUESTION, .question = search->question };
	struct buf rumour = { 0 };

	if (!table_is_gossip(search->table))
		return;
	part.question.hops--;
	sender_begin(gossip_of(search->table), 0, &rumour);
	part_write(&rumour, &part);
	sender_broadcast(gossip_of(search->table), &rumour);
	if (--search->askings_left > 0)
		timer_start(&search->ask_timer, ASK_WITHIN);
}

static void answer(struct search *search, struct gossip *gossip)
{
	struct buf pages = { 0 }, found = { 0 };
	bool same = !is_sampled(gossip) && search->question.digest != 0 &&
	            search->question.digest == digest_total(gossip).hash;

	if (!same && items_pages(gossip, &search->question.query, &pages))
		merge(search, buf_bytes(&pages));
	buf_free(&pages);
	age_page(search);
	if (search->page.size == 0)
		return;
	buf_put_u64(&found, search->question.id);
	buf_put(&found, buf_bytes(&search->page));
	call_once(gossip->core, (struct address){ .id = search->parent }, MESSAGE_FOUND,
	          buf_bytes(&found));
	buf_free(&found);
	buf_free(&search->page);
}

static void end(void *arg)
{
	struct search *search = arg;

	if (search->done) {
		age_page(search);
		search->done(search->arg, buf_bytes(&search->page));
		free_search(search);
	} else if (search->answered || !table_is_gossip(search->table)) {
		free_search(search);
	} else {
		answer(search, gossip_of(search->table));
		search->answered = true;
		timer_start(&search->end_timer, MEMORY);
	}
}

static struct search *open_search(struct gossip *gossip, const struct question *question)
{
	struct search *search = mem_alloc(sizeof(*search));

	search->table = table_hold(gossip->table);
	search->question = *question;
	search->question.query.prefix = bytes_copy(search->prefix, question->query.prefix);
	timer_init(&search->ask_timer, gossip->core->timers, ask, search);
	timer_init(&search->end_timer, gossip->core->timers, end, search);
	TAILQ_INSERT_TAIL(&gossip_node_of(gossip->core)->searches, search, entry);
	return search;
}

static void pass_on(struct search *search, unsigned hops)
{
	struct rng *rng = search->table->core->rng;

	search->question.hops = hops;
	search->askings_left = ASKINGS;
	search->answered = false;
	if (hops > 0)
		timer_start(&search->ask_timer, rng_between(rng, 0, ASK_WITHIN));
	timer_start(&search->end_timer, hops * HOP_WAIT + rng_between(rng, 0, ANSWER_WITHIN));
}

void search_start(struct gossip *gossip, const struct query *query, unsigned hops,
                  search_done *done, void *arg)
{
	struct question question = { .id = rng_u64(gossip->core->rng),
		                     .digest = is_sampled(gossip) ? 0 : digest_total(gossip).hash,
		                     .query = table_is_guarded(gossip->table) ? guard_query(query)
		                                                              : *query };
	struct search *search = open_search(gossip, &question);

	search->done = done;
	search->arg = arg;
	pass_on(search, MIN(hops, REQUEST_HOPS_MAX));
}

static struct search *find_search(const struct core *core, uint64_t id)
{
	struct search *search;

	TAILQ_FOREACH (search, &gossip_node_of(core)->searches, entry) {
		if (search->question.id == id)
			break;
	}
	return search;
}

static bool make_room(struct gossip_node *node_state)
{
	struct search *search;

	if (node_state->relayed < RELAYED_MAX)
		return true;
	TAILQ_FOREACH (search, &node_state->searches, entry) {
		if (search->answered) {
			free_search(search);
			return true;
		}
	}
	return false;
}

/* The first copy may have come the long way round, so one with more hops left is followed too. */
void search_hear_question(struct gossip *gossip, uint64_t from, const struct question *question)
{
	struct search *search = find_search(gossip->core, question->id);

	if (search ? search->question.hops >= question->hops
	           : !make_room(gossip_node_of(gossip->core)))
		return;
	if (!search) {
		search = open_search(gossip, question);
		gossip_node_of(gossip->core)->relayed++;
	}
	search->parent = from;
	pass_on(search, question->hops);
}

void gossip_serve_found(struct core *core, struct cursor *in, UNUSED struct buf *reply)
{
	struct search *search = find_search(core, cursor_u64(in));
	struct page page = page_read(in);
	struct buf proved = { 0 }, whole = { 0 };

	if (!search || search->answered || in->failed)
		return;
	if (table_is_guarded(search->table))
		guard_screen(search->table, &search->question.query, &page, &proved);
	page_write(&whole, &page);
	merge(search, buf_bytes(&whole));
	buf_free(&proved);
	buf_free(&whole);
}
