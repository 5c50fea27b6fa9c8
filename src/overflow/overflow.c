#include "client/hooks.h"
#include "overflow/admit.h"
#include "overflow/client.h"
#include "overflow/internal.h"
#include "overflow/partner.h"
#include "overflow/repair.h"

static void news_lost(struct partner *to)
{
	to->spill->needs_filter = true;
}

static bool host_may_have(const struct partner *host, name_hash_t name)
{
	return filter_matches(&host->spill->filter, name);
}

static bool suggest(const struct replica *replica, struct buf *out)
{
	struct lodge_hint hint;
	bool allowed = spill_suggest(replica, &hint);

	if (allowed)
		lodge_hint_write(out, &hint);
	return allowed;
}

static const struct replica_hooks replica_hooks = {
	.partner_size = sizeof(struct spill),
	.forget_partner = spill_forget,
	.forget_replica = roundup_free,
	.begin_hosting = host_begin,
	.end_hosting = host_end,
	.write_news = spill_write_news,
	.take_news = spill_take_news,
	.news_lost = news_lost,
	.has_news = spill_is_unfinished,
	.is_overflowed = spill_is_afoot,
	.host_may_have = host_may_have,
	.store_guest = host_store,
	.wrote = spill_note_write,
	.filled = spill_note_full,
	.suggest = suggest,
	.repair = roundup_request,
	.restart_repair = roundup_restart,
	.is_repairing = roundup_is_due,
};

static const struct client_hooks client_hooks = {
	.member_size = sizeof(struct target_state),
	.reset = overflow_reset,
	.take_written = overflow_take_written,
	.place_copies = overflow_place_copies,
	.narrow = overflow_narrow,
	.take_page = overflow_take_page,
	.merge = overflow_merge,
};

void overflow_init(struct place *place)
{
	place->overflow = place_alloc(place, sizeof(*place->overflow));
	replicas_init(place, &replica_hooks);
	client_init(place, &client_hooks);
	calls_register(place, MESSAGE_LODGE, admit_serve);
	serve_register(place, MESSAGE_ANNOUNCE, spill_serve_announce);
	serve_register(place, MESSAGE_RELEASE, host_serve_release);
}
