/* Records that are published here or heard from a neighbour: the newest version wins. */
#include "base/memory.h"
#include "placement/gossip/internal.h"
#include "table/guard.h"

_Static_assert(GOSSIP_ITEM_MAX == 1024, "a message spells it out");

struct publication {
	struct task task;
	struct core *core;
	struct commit_wait commit;
	enum outcome outcome;
	const char *reason;
	struct job *job;
};

static bool is_value(const struct record *record)
{
	return record && record->kind == RECORD_VALUE;
}

static void spread(struct gossip *gossip, const struct record *record, const struct record *old)
{
	gossip->changed_at = gossip_now(gossip);
	sender_push(gossip, &record->id, true);
	trickle_restart(gossip);
	discovery_report(gossip, record, old);
}

/*
 * A value that goes to the cache may soon be evicted, so what it replaces in the table store gives
 * way to a marker: a tombstone just below the value, which keeps older versions out and counts in
 * no digest. Node ids are odd, so its version is nobody's.
 */
static void leave_marker(struct gossip *gossip, const struct record *record)
{
	struct record marker = { .id = record->id,
		                 .version = { record->version.clock, record->version.node - 1 },
		                 .kind = RECORD_EXPIRED,
		                 .ttl = NEVER };

	items_store(gossip, &marker);
}

static bool keep_in_cache(struct gossip *gossip, const struct record *record,
                          const struct record *old)
{
	struct cache *cache = &gossip->items.cache;

	if (!cache_find(cache, &record->id)) {
		if (old && old->kind != RECORD_EXPIRED)
			leave_marker(gossip, record);
		cache_drop_expired(cache, gossip_now(gossip));
		if (is_sampled(gossip) && !items_cache_has_room(gossip))
			free(cache_take_any(cache, gossip->core->rng));
		if (!items_cache_has_room(gossip)) {
			gossip->short_of_room = true;
			return false;
		}
	}
	items_cache(gossip, record);
	return true;
}

static bool belongs_in_store(const struct gossip *gossip, const struct record *record)
{
	return (!is_sampled(gossip) || !is_value(record) || is_own(gossip, record)) &&
	       gossip_now(gossip) >= gossip->items.store_avoided_until;
}

static void take_news(struct gossip *gossip, const struct record *record, const struct record *old)
{
	if (!is_sampled(gossip) && is_value(record) && !is_value(old) &&
	    items_values(gossip) >= capacity_of(gossip))
		rounds_note_oversize(gossip);

	/* To a sample, another item is no news: it takes its chance in the next round. */
	if (is_sampled(gossip) && is_value(record) && (!old || old->kind == RECORD_EXPIRED))
		rounds_receive(gossip, record);
	else if ((belongs_in_store(gossip, record) && items_store(gossip, record) == STORE_OK) ||
	         keep_in_cache(gossip, record, old))
		spread(gossip, record, old);
}

void news_hear(struct gossip *gossip, const struct record *record)
{
	struct entry *held = items_find(gossip, &record->id);
	int rank = held ? record_compare(record, &held->record) : 1;

	if (rank < 0) {
		sender_push(gossip, &record->id, false);
	} else if ((rank > 0 || is_sampled(gossip)) &&
	           guard_check(gossip->table, record) != PROOF_GOOD) {
		log_debug("table %s: an item has no good proof", gossip->table->name);
	} else if (rank == 0) {
		sender_note_echo(gossip, &record->id);
		if (is_sampled(gossip) && is_value(record))
			rounds_receive(gossip, record);
	} else if (held || record->kind != RECORD_EXPIRED) {
		take_news(gossip, record, held ? &held->record : NULL);
	}
	free(held);
}

static void free_publication(void *arg)
{
	struct publication *publication = arg;

	store_cancel(publication->core->store, &publication->commit);
	task_end(publication->core, &publication->task);
	free(publication);
}

static void note_status(struct publication *publication, enum store_status status)
{
	if (status == STORE_FULL) {
		publication->outcome = OUTCOME_NO_ROOM;
		publication->reason = "this node is full, and must keep what it publishes; delete "
				      "records, or raise its quota or free its disk";
	} else if (status == STORE_BROKEN) {
		publication->outcome = OUTCOME_UNAVAILABLE;
		publication->reason = REASON_OWN_STORAGE;
	}
}

static void acknowledge(void *arg, enum store_status status)
{
	struct publication *publication = arg;
	struct core *core = publication->core;

	/* This node's watches have been told of a write that is now undone. */
	if (status != STORE_OK)
		watch_hooks(core)->missed(core, publication->job->name.table);
	note_status(publication, status);
	job_end(publication->job, publication->outcome, publication->reason);
	free_publication(publication);
}

static void publish(struct gossip *gossip, struct record record, struct publication *publication)
{
	usec_t standard = (usec_t)table_option(gossip->table, OPTION_TTL) * MILLISECOND;
	struct entry *held = items_find(gossip, &record.id);
	const struct record *old = held ? &held->record : NULL;
	bool restores = publication->job->request.restores;
	struct guard guard = guard_of(gossip->table);
	struct buf extra = { 0 };
	bool absent = old && old->kind == RECORD_DELETED;

	if (!is_sampled(gossip))
		absent = !is_value(old);
	if (record.kind == RECORD_DELETED && absent) {
		publication->outcome = OUTCOME_NOT_FOUND;
		publication->reason = "there was no such value";
	}
	if (restores && old) {
		publication->outcome = OUTCOME_UNMET;
		publication->reason = REASON_SUPERSEDED;
		free(held);
		return;
	}
	if (record.ttl == 0)
		record.ttl = standard > 0 ? standard : NEVER;
	if (old)
		store_show(gossip->core->store, old->version);
	record.version = store_stamp(gossip->core->store);
	if (restores)
		record.version.clock = RESTORED_CLOCK;
	if (table_is_guarded(gossip->table))
		proof_sign(&guard, &record, publication->job->name.key, &extra);

	enum store_status status = items_store(gossip, &record);

	note_status(publication, status);
	if (status == STORE_OK) {
		if (!is_sampled(gossip) && items_values(gossip) > capacity_of(gossip))
			rounds_note_oversize(gossip);
		rounds_activate(gossip);
		spread(gossip, &record, old);
	}
	buf_free(&extra);
	free(held);
}

void gossip_write(struct job *job)
{
	struct publication *publication = mem_alloc(sizeof(*publication));
	struct record record = job_record(job);
	bool fits = record_is_item(&record);

	*publication = (struct publication){ .core = job->core, .job = job };
	task_begin(job->core, &publication->task, free_publication, publication);
	/* First, because telling a watcher can bring a commit, whose failure undoes the write. */
	store_await(job->core->store, &publication->commit, acknowledge, publication);
	if (record.kind == RECORD_DELETED)
		record.key = NO_BYTES;
	publication->reason = guard_refusal(job_table(job), job->name.key);
	if (publication->reason) {
		publication->outcome = OUTCOME_NOT_PERMITTED;
	} else if (fits) {
		publish(gossip_of(job_table(job)), record, publication);
	} else {
		publication->outcome = OUTCOME_INVALID;
		publication->reason =
			record.kind == RECORD_EVENT
				? "a gossip table holds no events; put each under a key of its own"
				: "the item is too large for a gossip table; the limit is 1024 "
				  "bytes for its key and value together";
	}
}
