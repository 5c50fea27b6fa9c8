#include "overflow/host.h"

#include "base/memory.h"
#include "overflow/admit.h"
#include "overflow/partner.h"
#include "overflow/repair.h"
#include "replica/mover.h"
#include "store/update.h"
#include "table/guard.h"
#include "table/page.h"

#define REVIEW_SOON  SECOND
#define REVIEW_EVERY (10 * MINUTE) /* sends nothing unless records have expired */
#define COUNT_LIFE   MINUTE

/* Long enough for the node's own replicas to notice the room, and to fill it. */
#define RESERVATION (2 * MINUTE)

static bool in_memory(const struct table *table)
{
	return table_option(table, OPTION_STORAGE) == STORAGE_MEMORY;
}

static struct overflow_volume *volume_of(const struct table *table)
{
	struct overflow *overflow = table->core->overflow;
	struct overflow_volume *volume = in_memory(table) ? &overflow->memory : &overflow->disk;

	if (volume->reserved_until <= core_now(table->core))
		volume->reserved = 0;
	return volume;
}

static const struct usage *recount(struct host *host)
{
	struct replica *replica = host->replica;
	usec_t now = core_now(replica_core(replica));

	if (host->recount_at <= now) {
		host->usage = table_store_usage(replica->table->local, &replica->range);
		host->recount_at = now + COUNT_LIFE;
	}
	return &host->usage;
}

static uint64_t guest_bytes(struct core *core, bool memory, bool exact)
{
	struct host *host;
	uint64_t bytes = 0;

	LIST_FOREACH (host, &core->overflow->hosts, entry) {
		if (in_memory(host->replica->table) == memory)
			bytes += (exact ? recount(host) : &host->usage)->bytes;
	}
	return bytes;
}

static uint64_t offer(struct core *core, bool memory)
{
	uint64_t quota = store_quota(core->store, memory);
	uint64_t percent = 100 - core->overflow->settings.withheld;

	if (quota == 0)
		return percent > 0 ? UINT64_MAX : 0;
	return quota / 100 * percent + quota % 100 * percent / 100;
}

bool host_has_room(struct table *table, uint64_t size)
{
	struct core *core = table->core;
	bool memory = in_memory(table);
	uint64_t limit = route_is_draining(core->route) ? 0 : offer(core, memory);

	return table_store_may_fit(table->local, size + volume_of(table)->reserved) &&
	       (guest_bytes(core, memory, false) + size <= limit ||
	        guest_bytes(core, memory, true) + size <= limit);
}

static void ask_to_be_rid_of(struct host *host, uint64_t bytes)
{
	host->unwanted = MIN(bytes, host->usage.bytes);
	/* A mesh that is full would otherwise hear of every write that this node refuses. */
	if (host->unwanted > 2 * host->unwanted_said)
		timer_start_within(&host->timer, REVIEW_SOON);
}

void hosts_make_way(struct table *table, uint64_t bytes)
{
	struct host *host;

	LIST_FOREACH (host, &table->core->overflow->hosts, entry) {
		uint64_t before = host->unwanted;

		if (in_memory(host->replica->table) != in_memory(table))
			continue;
		ask_to_be_rid_of(host, before + bytes);
		bytes -= host->unwanted - MIN(before, host->unwanted);
	}
}

static void keep_to_offer(struct host *host)
{
	struct core *core = replica_core(host->replica);
	bool memory = in_memory(host->replica->table);
	uint64_t limit = route_is_draining(core->route) ? 0 : offer(core, memory);
	uint64_t bytes = guest_bytes(core, memory, true);

	host->unwanted = MIN(MAX(host->unwanted, bytes - MIN(bytes, limit)), host->usage.bytes);
}

/* A filter is made anew whenever it has become much larger than the truth. */
static void review(void *arg)
{
	struct host *host = arg;
	struct partner *partner;

	host->recount_at = 0;
	keep_to_offer(host);

	uint64_t records = host->usage.records;
	bool shrunk = records < host->most_records - host->most_records / 8;

	if ((shrunk && !host->thinned) || host->unwanted > host->unwanted_said)
		repair_request(host->replica);
	host->unwanted_said = host->unwanted;
	host->most_records = shrunk ? records : MAX(host->most_records, records);
	TAILQ_FOREACH (partner, &host->replica->partners, entry) {
		if (!shrunk && !host->thinned)
			break;
		/* It has only lost records, so the token stays and nobody need pull again. */
		partner->overflow->needs_filter = partner->sync_now = partner->engaged = true;
		mover_wake(host->replica);
	}
	host->thinned = false;
	timer_start(&host->timer, REVIEW_EVERY);
}

void hosts_review(struct core *core)
{
	struct host *host;

	LIST_FOREACH (host, &core->overflow->hosts, entry)
		timer_start_within(&host->timer, 0);
}

void host_begin(struct replica *replica)
{
	struct core *core = replica_core(replica);
	struct partner *partner;

	if (replica->host)
		return;

	struct host *host = replica->host = mem_alloc(sizeof(*host));

	host->replica = replica;
	host->most_records = recount(host)->records;
	LIST_INSERT_HEAD(&core->overflow->hosts, host, entry);
	timer_init(&host->timer, core->timers, review, host);
	timer_start(&host->timer, REVIEW_SOON);
	replica->stored_stripes = ALL_STRIPES;
	replica->erasing = false;
	replica_review(replica);
	/* Until the holders have its filter, they cannot tell that any name is new. */
	TAILQ_FOREACH (partner, &replica->partners, entry)
		partner->overflow->needs_filter = partner->holder;
	replica_sync_all(replica);
}

void host_end(struct replica *replica, bool handed_over)
{
	struct host *host = replica->host;

	if (!host)
		return;
	admissions_cancel(host, handed_over);
	timer_stop(&host->timer);
	LIST_REMOVE(host, entry);
	free(host);
	replica->host = NULL;
	replica_sync_all(replica);
}

enum store_status host_store(struct replica *replica, const struct record *record)
{
	struct host *host = replica->host;
	struct partner *partner;
	bool stored;
	enum store_status status = table_store_merge(replica->table->local, record, &stored);

	if (!stored)
		return status;
	host->usage.bytes += record_size(record);
	host->most_records += record->ttl != NEVER; /* or it might expire unnoticed */
	host->recount_at = 0;
	/* That starts no sync: a holder that ever catches up will hear of the new token. */
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		partner->token += 2;
		partner->confirmed = false;
	}
	return status;
}

static void note_release(struct host *host, uint64_t bytes)
{
	const struct table *table = host->replica->table;
	struct overflow_volume *volume = volume_of(table);
	uint64_t granted = MIN(bytes, host->unwanted);

	host->unwanted -= granted;
	host->unwanted_said = MIN(host->unwanted_said, host->unwanted);
	if (granted > 0) {
		volume->reserved += granted;
		volume->reserved_until = core_now(table->core) + RESERVATION;
	}
	host->thinned = true;
	host->recount_at = 0;
	timer_start_within(&host->timer, REVIEW_SOON);
}

/* The write that replaces it may still be on its way, and until then a holder has neither. */
static uint64_t remove_obsolete(struct replica *replica, const struct record *record)
{
	uint64_t bytes = table_store_remove(replica->table->local, &record->id, record->version);

	if (bytes > 0 && replica->holder && record->kind != RECORD_EVENT &&
	    (replica->pull.full_backoff == 0 || replica_is_current(replica))) {
		replica_fall_behind(replica, STORE_OK, 0);
		mover_note_refusal(replica);
	}
	return bytes;
}

enum answer host_serve_release(struct shard_request *request, struct cursor *in,
                               UNUSED struct buf *answer)
{
	struct replica *replica = table_shard(request->table, request->shard)->replica;
	struct bytes obsolete = records_read(in, NULL), surplus = records_read(in, NULL);
	uint64_t bytes = 0;

	if (in->failed)
		return ANSWER_BROKEN;
	if (!replica)
		return ANSWER_OK;
	for (struct cursor each = cursor_of(obsolete); cursor_more(&each);) {
		struct record record = record_read(&each);

		/* A holder of a guarded table lets go only for a record that replaces it. */
		if (!table_is_guarded(request->table) ||
		    (replica->host && !replica_keeps(replica, &record)))
			bytes += remove_obsolete(replica, &record);
	}
	/* It may have become a holder since the sender looked. */
	for (struct cursor each = cursor_of(surplus); cursor_more(&each);) {
		struct record record = record_read(&each);

		if (!replica_keeps(replica, &record))
			bytes += table_store_remove(request->table->local, &record.id,
			                            record.version);
	}
	if (bytes > 0)
		replica->shed_until = core_now(request->table->core) + SHED_MEMORY;
	if (bytes > 0 && replica->host)
		note_release(replica->host, bytes);
	return ANSWER_OK;
}

void overflow_configure(struct core *core, struct overflow_settings settings)
{
	core->overflow->settings = settings;
	hosts_review(core);
}

struct overflow_status overflow_get_status(struct core *core)
{
	struct overflow_status status = {
		.offer_bytes = store_quota(core->store, false) > 0 ? offer(core, false) : 0,
	};
	const struct shard *shard;
	struct host *host;

	LIST_FOREACH (host, &core->overflow->hosts, entry) {
		status.guest_records += recount(host)->records;
		status.guest_bytes += host->usage.bytes;
	}
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		SHARD_FOREACH (shard, table)
			status.shards_overflowed +=
				shard->replica && shard->replica->holder &&
				replica_hosts_may_have(shard->replica, ANY_NAME);
	}
	return status;
}
