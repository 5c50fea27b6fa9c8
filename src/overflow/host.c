#include "overflow/host.h"

#include "base/memory.h"
#include "overflow/admit.h"
#include "overflow/internal.h"
#include "overflow/partner.h"
#include "overflow/repair.h"
#include "replica/mover.h"
#include "store/update.h"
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
	struct overflow *overflow = table->place->overflow;
	struct overflow_volume *volume = in_memory(table) ? &overflow->memory : &overflow->disk;

	if (volume->reserved_until <= place_now(table->place))
		volume->reserved = 0;
	return volume;
}

static const struct usage *recount(struct host *host)
{
	struct replica *replica = host->replica;
	usec_t now = place_now(replica_place(replica));

	if (host->recount_at <= now) {
		host->usage = shelf_usage(replica->table->shelf, &replica->range);
		host->recount_at = now + COUNT_LIFE;
	}
	return &host->usage;
}

static uint64_t guest_bytes(struct place *place, bool memory, bool exact)
{
	struct host *host;
	uint64_t bytes = 0;

	LIST_FOREACH (host, &place->overflow->hosts, entry) {
		if (in_memory(host->replica->table) == memory)
			bytes += (exact ? recount(host) : &host->usage)->bytes;
	}
	return bytes;
}

static uint64_t offer(struct place *place, bool memory)
{
	uint64_t quota = store_quota(place->store, memory);
	uint64_t percent = 100 - place->overflow->settings.withheld;

	if (quota == 0)
		return percent > 0 ? UINT64_MAX : 0;
	return quota / 100 * percent + quota % 100 * percent / 100;
}

bool host_has_room(struct table *table, uint64_t size)
{
	struct place *place = table->place;
	bool memory = in_memory(table);
	uint64_t limit = route_is_draining(place->route) ? 0 : offer(place, memory);

	return shelf_may_fit(table->shelf, size + volume_of(table)->reserved) &&
	       (guest_bytes(place, memory, false) + size <= limit ||
	        guest_bytes(place, memory, true) + size <= limit);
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

	LIST_FOREACH (host, &table->place->overflow->hosts, entry) {
		uint64_t before = host->unwanted;

		if (in_memory(host->replica->table) != in_memory(table))
			continue;
		ask_to_be_rid_of(host, before + bytes);
		bytes -= host->unwanted - MIN(before, host->unwanted);
	}
}

static void keep_to_offer(struct host *host)
{
	struct place *place = replica_place(host->replica);
	bool memory = in_memory(host->replica->table);
	uint64_t limit = route_is_draining(place->route) ? 0 : offer(place, memory);
	uint64_t bytes = guest_bytes(place, memory, true);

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
		roundup_request(host->replica);
	host->unwanted_said = host->unwanted;
	host->most_records = shrunk ? records : MAX(host->most_records, records);
	TAILQ_FOREACH (partner, &host->replica->partners, entry) {
		if (!shrunk && !host->thinned)
			break;
		partner->spill->needs_filter = true;
		partner_renew(partner);
	}
	host->thinned = false;
	timer_start(&host->timer, REVIEW_EVERY);
}

void hosts_review(struct place *place)
{
	struct host *host;

	LIST_FOREACH (host, &place->overflow->hosts, entry)
		timer_start_within(&host->timer, 0);
}

void host_begin(struct replica *replica)
{
	struct place *place = replica_place(replica);

	if (replica->host)
		return;

	struct host *host = replica->host = mem_alloc(sizeof(*host));

	host->replica = replica;
	host->most_records = recount(host)->records;
	LIST_INSERT_HEAD(&place->overflow->hosts, host, entry);
	timer_init(&host->timer, place->timers, review, host);
	timer_start(&host->timer, REVIEW_SOON);
	replica->stock = ALL_HOMES;
	replica->erasing = false;
	replica_review(replica);
	replica_greet_all(replica);
}

void host_end(struct replica *replica)
{
	struct host *host = replica->host;

	if (!host)
		return;
	admissions_cancel(host);
	timer_stop(&host->timer);
	LIST_REMOVE(host, entry);
	free(host);
	replica->host = NULL;
	replica_greet_all(replica);
}

enum store_status host_store(struct replica *replica, const struct record *record)
{
	struct host *host = replica->host;
	struct partner *partner;
	bool stored;
	enum store_status status = shelf_merge(replica->table->shelf, record, &stored);

	if (!stored)
		return status;
	host->usage.bytes += record_size(record);
	host->most_records += record->ttl != NEVER; /* or it might expire unnoticed */
	host->recount_at = 0;
	/* Nobody is greeted for it: a holder that ever catches up will hear of the new token. */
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
		volume->reserved_until = place_now(table->place) + RESERVATION;
	}
	host->thinned = true;
	host->recount_at = 0;
	timer_start_within(&host->timer, REVIEW_SOON);
}

enum answer host_serve_release(struct inquiry *inquiry, struct cursor *in,
                               __attribute__((unused)) struct buf *answer)
{
	struct replica *replica = table_shard(inquiry->table, inquiry->shard)->replica;
	struct bytes obsolete = records_read(in, NULL), surplus = records_read(in, NULL);
	uint64_t bytes = 0;

	if (in->failed)
		return ANSWER_BROKEN;
	if (!replica)
		return ANSWER_OK;
	for (struct cursor each = cursor_of(obsolete); cursor_more(&each);) {
		struct record record = record_read(&each);

		bytes += shelf_remove(inquiry->table->shelf, &record.id, record.version);
	}
	/* It may have become a holder since the sender looked. */
	for (struct cursor each = cursor_of(surplus); cursor_more(&each);) {
		struct record record = record_read(&each);

		if (!replica_keeps(replica, &record))
			bytes += shelf_remove(inquiry->table->shelf, &record.id, record.version);
	}
	if (bytes > 0)
		replica->shed_until = place_now(inquiry->table->place) + SHED_MEMORY;
	if (bytes > 0 && replica->host)
		note_release(replica->host, bytes);
	return ANSWER_OK;
}

void overflow_configure(struct place *place, struct overflow_settings settings)
{
	place->overflow->settings = settings;
	hosts_review(place);
}

struct overflow_status overflow_get_status(struct place *place)
{
	struct overflow_status status = {
		.offer_bytes = store_quota(place->store, false) > 0 ? offer(place, false) : 0,
	};
	const struct shard *shard;
	struct host *host;

	LIST_FOREACH (host, &place->overflow->hosts, entry) {
		status.guest_records += recount(host)->records;
		status.guest_bytes += host->usage.bytes;
	}
	for (struct table *table = catalog_first(place); table; table = catalog_next(table)) {
		SHARD_FOREACH (shard, table)
			status.shards_overflowed +=
				shard->replica && shard->replica->holder &&
				replica_hosts_may_have(shard->replica, ANY_NAME);
	}
	return status;
}
