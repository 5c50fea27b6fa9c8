#include "overflow/partner.h"

#include "overflow/host.h"
#include "overflow/repair.h"
#include "replica/mover.h"
#include "rpc/fanout.h"

/* Of all the filters on a node. Beyond it, a host is asked about every name. */
#define FILTER_BYTES_MAX (2 * MIB)

enum {
	NEWS_FULL = 1,
	NEWS_HOSTING = 2, /* the bytes that it wants to be rid of follow */
	NEWS_FILTER = 4,  /* and then its filter */
	NEWS_NEEDS_FILTER = 8,
	NEWS_NEEDS_REPAIR = 16,
};

/* A part of a sync. Release 0.1.0 leaves it out where all is well. */
struct overflow_news {
	unsigned flags;
	uint64_t unwanted;
	struct bytes filter;
};

static bool may_overflow(const struct replica *replica)
{
	return replica_core(replica)->overflow->settings.reach != OVERFLOW_OFF &&
	       !table_is_meta(replica->table);
}

static bool is_full(const struct replica *replica)
{
	return replica->holder && replica->pull.full_backoff > 0 && may_overflow(replica);
}

static bool lacks_filter(const struct partner *partner)
{
	return partner->replica->holder && partner->hosting && partner->overflow->filter.room == 0;
}

static void write_filter(struct buf *out, const struct replica *replica)
{
	struct filter filter = filter_of(replica->table->local, &replica->range);
	size_t start = out->size;

	filter_write(out, &filter);
	buf_wrap_blob(out, start);
	buf_free(&filter.bits);
}

void overflow_write_news(struct buf *out, struct partner *to)
{
	const struct replica *replica = to->replica;
	unsigned flags = (is_full(replica) ? NEWS_FULL : 0) | (replica->host ? NEWS_HOSTING : 0) |
	                 (replica->host && to->overflow->needs_filter ? NEWS_FILTER : 0) |
	                 (lacks_filter(to) ? NEWS_NEEDS_FILTER : 0) |
	                 (to->overflow->needs_repair ? NEWS_NEEDS_REPAIR : 0);

	to->overflow->needs_filter = to->overflow->needs_repair = false;
	buf_put_u8(out, (uint8_t)flags);
	if (flags & NEWS_HOSTING)
		buf_put_varint(out, replica->host->unwanted);
	if (flags & NEWS_FILTER)
		write_filter(out, replica);
}

static struct overflow_news read_news(struct cursor *in)
{
	struct overflow_news news = { .flags = cursor_more(in) ? cursor_u8(in) : 0 };

	if (news.flags & NEWS_HOSTING)
		news.unwanted = cursor_varint(in);
	if (news.flags & NEWS_FILTER)
		news.filter = cursor_blob(in, SIZE_MAX);
	return news;
}

/* Takes over `filter`. */
static void set_filter(struct partner *partner, struct filter filter)
{
	size_t *total = &replica_core(partner->replica)->overflow->filter_bytes;

	*total -= partner->overflow->filter.bits.capacity;
	buf_free(&partner->overflow->filter.bits);
	if (*total + filter.bits.capacity > FILTER_BYTES_MAX) {
		buf_free(&filter.bits);
		filter.probes = 0;
	}
	*total += filter.bits.capacity;
	partner->overflow->filter = filter;
}

void overflow_forget(struct partner *partner)
{
	set_filter(partner, (struct filter){ 0 });
	partner->hosting = false;
	partner->overflow->unwanted = 0;
}

static void take_host_news(struct partner *host, const struct overflow_news *news, uint64_t clock)
{
	struct cursor in = cursor_of(news->filter);

	host->hosting = true;
	host->overflow->unwanted = news->unwanted;
	/* A filter that was made before the last announcement may lack that name. */
	if (news->flags & NEWS_FILTER && clock > host->overflow->announced_at) {
		set_filter(host, filter_read(&in));
	} else if (news->flags & NEWS_FILTER) {
		host->overflow->filter.room = 0;
	}
}

void overflow_take_news(struct partner *from, struct cursor *in, uint64_t clock)
{
	struct replica *replica = from->replica;
	const struct overflow_news news = read_news(in);

	if (in->failed)
		return;

	/* It may have asked an earlier first holder, whose work did not cover these holders. */
	bool unchecked = news.flags & NEWS_FULL && !from->full && replica->number == 0;

	from->full = news.flags & NEWS_FULL;
	from->overflow->needs_filter |= news.flags & NEWS_NEEDS_FILTER && replica->host;
	if (news.flags & NEWS_HOSTING)
		take_host_news(from, &news, clock);
	else if (clock > from->overflow->announced_at)
		overflow_forget(from);
	if ((news.flags & NEWS_NEEDS_REPAIR || unchecked) && replica->holder)
		repair_request(replica);
}

bool overflow_has_news(const struct partner *partner)
{
	/* A stray that cannot be pulled from has to become a host, or else turn out to be gone. */
	bool undecided = is_full(partner->replica) && !partner->holder && !partner->hosting &&
	                 partner_has_news(partner);

	return undecided || lacks_filter(partner) || partner->overflow->needs_repair ||
	       (partner->replica->host && partner->overflow->needs_filter);
}

bool overflow_is_active(const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->hosting || partner->full)
			return true;
	}
	return replica->host || is_full(replica);
}

/* The hosts that took guests last are the likeliest to have room, and come last in the list. */
bool overflow_suggest(const struct replica *replica, struct offload_hint *hint)
{
	size_t most = MIN(replica->primary_count + 1, COUNT_OF(hint->hosts));
	const struct partner *partner;

	*hint = (struct offload_hint){ .ring = replica_core(replica)->overflow->settings.reach ==
		                               OVERFLOW_RING };
	TAILQ_FOREACH_REVERSE (partner, &replica->partners, partner_list, entry) {
		if (hint->count < most && partner->hosting && partner->overflow->announced_at > 0)
			hint->hosts[hint->count++] =
				(struct offload_target){ partner->address,
				                         partner->overflow->step };
	}
	return may_overflow(replica) && replica->partner_count < HOSTS_MAX;
}

void overflow_note_full(struct replica *replica, uint64_t bytes)
{
	if (!may_overflow(replica))
		return;
	hosts_make_way(replica->table, bytes);
	if (replica->pull.full_backoff == 0)
		replica_sync_all(replica);
}

void overflow_note_write(struct replica *replica, const struct record *record, bool stored,
                         bool had)
{
	uint64_t keep = table_option(replica->table, OPTION_KEEP);
	bool needs_repair;

	/* A series may grow about an eighth beyond what the table keeps before it is trimmed. */
	if (record->kind == RECORD_EVENT)
		needs_repair = keep > 0 && replica->number == 0 &&
		               replica_hosts_may_have(replica, ANY_NAME) &&
		               rng_u64(replica_core(replica)->rng) % (keep / 8 + 1) == 0;
	else
		needs_repair =
			stored ? replica_hosts_may_have(replica, name_hash_of(&record->id, false))
			       : had;
	if (needs_repair)
		repair_request(replica);
}

void overflow_tell_hosts(struct table *table)
{
	const struct partner *partner;
	const struct shard *shard;
	struct buf body = { 0 };

	table_write_definition(&body, table);
	SHARD_FOREACH (shard, table) {
		if (!shard->replica)
			continue;
		TAILQ_FOREACH (partner, &shard->replica->partners, entry) {
			if (partner_is_host(partner))
				call_once(table->core, partner->address, MESSAGE_DEFINITION,
				          buf_bytes(&body));
		}
	}
	buf_free(&body);
}

enum answer overflow_serve_announce(struct shard_request *request, struct cursor *in,
                                    UNUSED struct buf *answer)
{
	uint64_t clock = cursor_varint(in);
	name_hash_t name = cursor_u64(in);
	uint32_t step = cursor_bounded(in, UINT32_MAX);
	struct replica *replica =
		in->failed ? NULL : replica_open(request->table, request->shard, false);
	struct partner *host = replica ? replica_meet(replica, request->from) : NULL;

	if (!host)
		return ANSWER_BROKEN;
	if (host->holder) {
		/* It has a surplus, and this node is not current until it has heard what. */
		host->heard = false;
		host->sync_now = true;
	} else {
		host->hosting = true;
		host->overflow->announced_at = MAX(host->overflow->announced_at, clock);
		host->overflow->step = step;
		filter_add(&host->overflow->filter, name);
		TAILQ_REMOVE(&replica->partners, host, entry);
		TAILQ_INSERT_TAIL(&replica->partners, host, entry);
	}
	mover_wake(replica);
	return ANSWER_OK;
}
