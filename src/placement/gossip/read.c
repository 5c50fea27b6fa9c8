/* A client's read: from this node's items, and from the neighbourhood if it asks for that. */
#include "base/memory.h"
#include "placement/gossip/internal.h"

#define STEP_POLL (20 * MILLISECOND)

#define REASON_SAMPLE                                                                              \
	"the table is larger than its cache, so this node holds only a sample; ask the "           \
	"neighbourhood with --hops, try again later, or raise the table's cache"
#define REASON_WIDER_SAMPLE                                                                        \
	"the table is larger than its cache, so the nodes asked hold only a sample; raise "        \
	"--hops, try again later, or raise the table's cache"
#define REASON_SHORT "this node has no room for all of the table; raise its quota or free its disk"

struct gossip_lookup {
	struct task task;
	struct table *table;
	struct query query;
	struct timer timer;
	struct job *job;
};

static void free_lookup(void *arg)
{
	struct gossip_lookup *lookup = arg;

	timer_stop(&lookup->timer);
	task_end(lookup->table->core, &lookup->task);
	table_release(lookup->table);
	free(lookup);
}

static void finish(struct gossip_lookup *lookup, enum outcome outcome, const char *reason,
                   const struct page *page)
{
	if (lookup->job->request.kind == REQUEST_GET)
		job_take_value(lookup->job, outcome, reason, page);
	else if (lookup->job->request.kind == REQUEST_CHANGES)
		job_take_changes(lookup->job, outcome, reason, page);
	else
		job_take_items(lookup->job, outcome, reason, page);
	free_lookup(lookup);
}

/* A node that has only just learnt of the table, or started, may be about to get much of it. */
static bool is_catching_up(struct gossip *gossip)
{
	return !gossip->in_step && !is_sampled(gossip) && sender_audience(gossip) > 0 &&
	       gossip_now(gossip) < gossip->started_at + SETTLE_TIME;
}

/* Whether nothing that the node lacks could be missing from the page. */
static bool is_conclusive(const struct query *query, const struct page *page)
{
	struct cursor in = cursor_of(page->records);

	return query->selection == SELECT_ALL && query->changes.size == 0 && page->count > 0 &&
	       record_read(&in).kind != RECORD_EXPIRED;
}

static void deliver(struct gossip_lookup *lookup, const struct page *page)
{
	struct gossip *gossip = gossip_of(lookup->table);
	bool doubtful = !is_conclusive(&lookup->query, page);

	if (doubtful && is_catching_up(gossip)) {
		timer_start(&lookup->timer, STEP_POLL);
		return;
	}
	page_show_versions(page, gossip->core->store);
	/* Only a list's last page says so. A watcher is told of a sample, and does not ask again.
	 */
	lookup->job->sample = is_sampled(gossip);
	doubtful &= lookup->query.changes.size > 0 ? !lookup->job->sample : !page->more;
	if (doubtful && is_sampled(gossip)) {
		rounds_activate(gossip);
		finish(lookup, OUTCOME_UNAVAILABLE,
		       lookup->job->request.hops > 0 ? REASON_WIDER_SAMPLE : REASON_SAMPLE, page);
	} else if (doubtful && gossip->commit_failed && gossip->core->failing) {
		/* A failed commit may have taken with it an item that had left the cache. */
		finish(lookup, OUTCOME_UNAVAILABLE, REASON_OWN_STORAGE, page);
	} else if (doubtful && gossip->short_of_room) {
		finish(lookup, OUTCOME_UNAVAILABLE, REASON_SHORT, page);
	} else {
		finish(lookup, OUTCOME_OK, NULL, page);
	}
}

static void conclude(void *arg, struct bytes from_others)
{
	struct gossip_lookup *lookup = arg;
	struct buf pages = { 0 }, records = { 0 };
	struct page page = { 0 };

	buf_put(&pages, from_others);
	if (!table_is_gossip(lookup->table)) {
		finish(lookup, OUTCOME_UNAVAILABLE, REASON_CHANGED, &page);
	} else if (!items_pages(gossip_of(lookup->table), &lookup->query, &pages)) {
		finish(lookup, OUTCOME_UNAVAILABLE, REASON_OWN_STORAGE, &page);
	} else {
		page = page_merge(buf_bytes(&pages), &lookup->query, PAGE_BYTES, &records);
		deliver(lookup, &page);
	}
	buf_free(&pages);
	buf_free(&records);
}

static void attempt(void *arg)
{
	struct gossip_lookup *lookup = arg;
	unsigned hops = lookup->job->request.hops;

	if (hops > 0 && table_is_gossip(lookup->table))
		search_start(gossip_of(lookup->table), &lookup->query, hops, conclude, lookup);
	else
		conclude(lookup, NO_BYTES);
}

void gossip_read(struct job *job)
{
	struct query query = job->request.kind == REQUEST_GET ? job_lookup(job) : job_listing(job);

	if (job->request.kind == REQUEST_CHANGES && !job_changes(job, &query))
		return;

	struct gossip_lookup *lookup = mem_alloc(sizeof(*lookup));

	lookup->job = job;
	lookup->table = table_hold(job_table(job));
	lookup->query = query;
	task_begin(job->core, &lookup->task, free_lookup, lookup);
	timer_init(&lookup->timer, job->core->timers, attempt, lookup);
	timer_start(&lookup->timer, 0);
}
