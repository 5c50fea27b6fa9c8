#include "client/hooks.h"
#include "overflow/admit.h"
#include "overflow/client.h"
#include "overflow/host.h"
#include "overflow/partner.h"
#include "overflow/repair.h"

static void news_lost(struct partner *to)
{
	to->overflow->needs_filter = true;
}

static bool host_may_have(const struct partner *host, name_hash_t name)
{
	return filter_matches(&host->overflow->filter, name);
}

static bool suggest(const struct replica *replica, struct buf *out)
{
	struct offload_hint hint;
	bool allowed = overflow_suggest(replica, &hint);

	if (allowed)
		offload_hint_write(out, &hint);
	return allowed;
}

static const struct replica_hooks replica_hooks = {
	.partner_size = sizeof(struct overflow_partner),
	.forget_partner = overflow_forget,
	.forget_replica = repair_free,
	.begin_hosting = host_begin,
	.end_hosting = host_end,
	.write_news = overflow_write_news,
	.take_news = overflow_take_news,
	.news_lost = news_lost,
	.has_news = overflow_has_news,
	.is_overflowed = overflow_is_active,
	.host_may_have = host_may_have,
	.store_guest = host_store,
	.wrote = overflow_note_write,
	.filled = overflow_note_full,
	.suggest = suggest,
	.repair = repair_request,
	.restart_repair = repair_restart,
	.is_repairing = repair_is_due,
};

static const struct client_hooks client_hooks = {
	.target_size = sizeof(struct overflow_target),
	.reset = overflow_reset,
	.take_written = overflow_take_written,
	.offload_copies = overflow_offload_copies,
	.narrow = overflow_narrow,
	.take_page = overflow_take_page,
	.merge = overflow_merge,
};

void overflow_init(struct core *core)
{
	core->overflow = core_alloc(core, sizeof(*core->overflow));
	replicas_init(core, &replica_hooks);
	client_init(core, &client_hooks);
	calls_register(core, MESSAGE_OFFLOAD, admit_serve);
	serve_register(core, MESSAGE_ANNOUNCE, overflow_serve_announce);
	serve_register(core, MESSAGE_RELEASE, host_serve_release);
}
