#include "replica/replica.h"

#include "base/memory.h"
#include "replica/empty.h"
#include "replica/internal.h"
#include "replica/mover.h"
#include "store/placeholders.h"
#include "store/scan.h"
#include "table/holders.h"

/* A full node fails many writes in a row, and should not compare digests after each. */
#define CATCH_UP_DELAY SECOND

void partner_renew(struct partner *partner)
{
	partner->token += 2;
	partner->confirmed = false;
	partner->sync_now = partner->engaged = true;
	mover_wake(partner->replica);
}

void replica_sync_all(struct replica *replica)
{
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry)
		partner->sync_now |= partner->engaged;
	mover_wake(replica);
}

void replica_void_tokens(struct replica *replica)
{
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (replica->holder && partner->confirmed && partner_is_recipient(partner))
			continue; /* shedding goes on only while its recipients stay confirmed */
		partner->token += 2;
		partner->oldest_token = partner->token;
	}
}

void partner_caught_up(struct partner *partner, uint32_t token)
{
	partner->pulled = token;
	partner->met_at = NEVER;
	coverage_inherit(partner->replica, partner->their_coverage);
	gaps_caught_up(partner);
	/* Only one that has something to let go of is waiting to hear of it. */
	partner->sync_now |= !partner->their_stripes || partner->their_stored &
	                                                        ~partner->their_stripes &
	                                                        partner->replica->stripes;
	mover_wake(partner->replica);
}

bool partner_in_ask_set(const struct partner *partner, stripes_t stripes)
{
	/* A new event has no rival among the records that are still to be pulled. */
	return (partner->stripes | partner->their_stripes) & stripes ||
	       (partner->engaged && !partner->heard) ||
	       (stripes == ALL_STRIPES && (partner_has_news(partner) || partner->hosting));
}

bool partner_is_recipient(const struct partner *partner)
{
	const struct replica *replica = partner->replica;
	stripes_t surplus = replica->stored_stripes & ~replica->stripes;

	if (partner_is_secondary(partner))
		return partner_spread_stripes(partner) & surplus;
	return partner->holder && (!replica->holder || partner->stripes & surplus);
}

static void remove_partner(struct partner *partner)
{
	struct replica *replica = partner->replica;

	if (replica->pull.source == partner)
		pull_stop(replica);
	sync_forget_partner(partner);
	hooks_of(replica)->forget_partner(partner);
	TAILQ_REMOVE(&replica->partners, partner, entry);
	replica->partner_count--;
	free(partner);
}

struct partner *replica_find(struct replica *replica, uint64_t id)
{
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
		if (partner->address.id == id)
			break;
	}
	return partner;
}

static struct partner *add_partner(struct replica *replica, struct address address)
{
	struct partner *partner = mem_alloc(sizeof(*partner) + hooks_of(replica)->partner_size);

	partner->replica = replica;
	partner->overflow = (void *)(partner + 1);
	partner->address = address;
	partner->token = partner->oldest_token = (uint32_t)rng_u64(replica_core(replica)->rng) | 1;
	partner->met_at = core_now(replica_core(replica));
	TAILQ_INSERT_TAIL(&replica->partners, partner, entry);
	replica->partner_count++;
	return partner;
}

static void engage(struct partner *partner)
{
	if (!partner->engaged)
		partner_renew(partner);
}

struct partner *replica_meet(struct replica *replica, struct address address)
{
	struct partner *partner = replica_find(replica, address.id);

	/* The rest of ASK_SET_MAX is kept for holders, which must always fit. */
	if (!partner && !core_is_self(replica_core(replica), address) &&
	    replica->partner_count < ASK_SET_MAX - REPLICAS_MAX - 1)
		partner = add_partner(replica, address);
	if (partner)
		engage(partner);
	return partner;
}

void replica_introduce(struct replica *replica, struct address address)
{
	if (!replica->host && route_reachable(replica_core(replica)->route, address))
		replica_meet(replica, address);
}

/* The holder's number, or `count` if it is none. */
static unsigned number_of(const struct address *holders, size_t count, uint64_t id)
{
	unsigned number = 0;

	while (number < count && holders[number].id != id)
		number++;
	return number;
}

/* Returns whether its part has changed. */
static bool assign(struct partner *partner, const struct layout *layout, unsigned number)
{
	stripes_t stripes = number < layout->count ? layout_stripes(layout, number) : 0;

	partner->holder = number < layout->count;
	partner->number = number;
	if (stripes == partner->stripes)
		return false;
	partner->stripes = stripes;
	partner->confirmed = false;
	/* A holder that was one already speaks up for itself. */
	partner->sync_now |= partner->engaged && (!partner->holder || !partner->their_stripes);
	return true;
}

/* Returns whether the other holders changed, or a host was lost. */
static bool mark_holders(struct replica *replica, const struct address *holders,
                         const struct layout *layout)
{
	struct core *core = replica_core(replica);
	struct partner *partner, *next;
	bool changed = false;

	TAILQ_FOREACH_SAFE (partner, &replica->partners, entry, next) {
		bool finished = !partner_in_ask_set(partner, ALL_STRIPES) && !partner->sync_now &&
		                !partner->sync_later && !call_running(&partner->sync_call);
		unsigned number = number_of(holders, layout->count, partner->address.id);

		bool lost = !route_reachable(core->route, partner->address);

		/* One that a new view leaves out is there to hand over. Any other may not be. */
		if (lost || (partner->holder && number == layout->count &&
		             replica->tag == table_tag(replica->table, replica->shard)))
			absentees_add(partner);
		/* A host deals only with the holders, or each would come to know all the others. */
		if (finished || (replica->host && number == layout->count) || lost) {
			changed |= partner->holder || partner->hosting;
			remove_partner(partner);
		} else {
			changed |= assign(partner, layout, number);
		}
	}
	for (unsigned i = 0; i < layout->count; i++) {
		if (!core_is_self(core, holders[i]) && !replica_find(replica, holders[i].id))
			changed |= assign(add_partner(replica, holders[i]), layout, i);
	}
	return changed;
}

/* What it had been promised in its old role is void in the new one. */
static void change_role(struct replica *replica)
{
	struct partner *partner;

	gaps_review(replica);
	replica->erasing = replica->established = false;
	pull_stop(replica);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		/* A node that may still have records must not be forgotten. */
		bool matters = partner->engaged &&
		               (partner_has_news(partner) || !partner->heard || !partner->holder);

		call_cancel(&partner->sync_call);
		partner->engaged = partner->heard = partner->sync_now = partner->sync_later = false;
		partner->pulled = 0;
		partner->their_stripes = 0;
		if (matters)
			engage(partner);
	}
	replica->former_due = true;
}

static void introduce_former(void *replica, struct address holder)
{
	replica_introduce(replica, holder);
}

/* A client may have found this node before the last holders have. False if routing must ask. */
static bool meet_former(struct replica *replica)
{
	const struct placement *placement = replica->table->placement;

	return !replica_is_primary(replica) || !placement->each_former ||
	       placement->each_former(replica->table, replica->shard, introduce_former, replica);
}

static void engage_holders(struct replica *replica)
{
	bool revised =
		replica->established && replica->tag != table_tag(replica->table, replica->shard);
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		/*
		 * One that a new view has just added has nothing yet, so the primaries need not
		 * wait for it.
		 */
		partner->heard |= revised && !partner->engaged && replica_is_primary(replica) &&
		                  partner_is_secondary(partner);
		if (partner->holder && (replica_is_primary(replica) || replica->host ||
		                        !partner_is_secondary(partner) ||
		                        partner_spread_stripes(partner) & replica->stored_stripes))
			engage(partner);
	}
}

/* It has more to let go of than its recipients have been told. */
static void offer_surplus(struct replica *replica)
{
	struct partner *partner;

	replica->erasing = false;
	replica->unshed = replica->range;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_recipient(partner))
			partner_renew(partner);
	}
}

static void change_stripes(struct replica *replica, stripes_t stripes)
{
	stripes_t gained = stripes & ~replica->stripes;
	struct partner *partner;

	/* What it covered when it last had these stripes is out of date. */
	if (gained && !table_in_doubt(replica->table)) {
		replica->coverage.values &= replica->stripes != 0;
		replica->coverage.stripes &= ~gained;
	}
	replica->stripes = stripes;
	replica->stored_stripes |= stripes;
	if (gained) {
		gaps_review(replica);
		replica->established = false;
		replica->absorbed = 0;
		pull_stop(replica);
	}
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		partner->sync_now |= partner->engaged;
		if (!gained)
			continue;
		/* Each must hear of it first, or a write of those stripes could miss it. */
		partner->heard = false;
		partner->their_digest = 0;
		if (partner->their_stored & gained)
			partner->pulled = 0;
	}
	offer_surplus(replica);
}

static void follow_view(struct replica *replica)
{
	uint64_t seed = table_shard(replica->table, replica->shard)->view.seed;
	uint32_t tag = table_tag(replica->table, replica->shard);

	if (tag != replica->tag)
		stats_reset(replica, seed != replica->seed);
	replica->tag = tag;
	replica->seed = seed;
}

bool replica_review(struct replica *replica)
{
	struct address holders[REPLICAS_MAX];
	stripes_t served[REPLICAS_MAX];
	struct layout layout = table_layout(replica->table, replica->shard, holders);

	replica->holder_count = layout.count;
	if (layout.count == 0)
		return false;

	unsigned number =
		number_of(holders, layout.count, store_node_id(replica_core(replica)->store));
	bool holder = number < layout.count;
	stripes_t stripes = holder ? layout_stripes(&layout, number) : 0;
	bool overflowed = hooks_of(replica)->is_overflowed(replica);

	if (holder)
		hooks_of(replica)->end_hosting(replica, false);

	bool changed = mark_holders(replica, holders, &layout) || stripes != replica->stripes;
	bool new_role = holder != replica->holder ||
	                (number < layout.copies) != replica_is_primary(replica);

	layout_servers(&layout, served);
	replica->primary_count = layout.copies;
	replica->spread = layout.spread;
	replica->first_holder = holders[0];
	if (holder && !replica->holder)
		replica->new_until = core_now(replica_core(replica)) + SETTLE_TIME;
	if (changed || new_role)
		replica->holders_changed_at = core_now(replica_core(replica));
	replica->holder = holder;
	replica->number = number;
	replica->served = holder ? served[number] : 0;
	if (new_role)
		change_role(replica);
	if (replica->former_due)
		replica->former_due = !meet_former(replica);
	if (!replica->erasing)
		replica->former_due |= !table_each_rival(replica->table, replica->shard,
		                                         introduce_former, replica);
	if (stripes != replica->stripes)
		change_stripes(replica, stripes);
	engage_holders(replica);
	follow_view(replica);
	if (changed && overflowed)
		hooks_of(replica)->restart_repair(replica);
	mover_wake(replica);
	return changed;
}

static bool is_holder(struct table *table, unsigned shard)
{
	struct address holders[REPLICAS_MAX];
	size_t count = table_layout(table, shard, holders).count;

	return number_of(holders, count, store_node_id(table->core->store)) < count;
}

/*
 * The meta table's epoch comes with every beacon. Without views only the definition can be out of
 * date, and a node that has a verified replica keeps that current.
 */
static bool needs_verifying(struct table *table)
{
	const struct shard *shard;

	if (table->placement->has_views)
		return !table_is_meta(table);
	SHARD_FOREACH (shard, table) {
		if (shard->replica && shard->replica->verified)
			return false;
	}
	return true;
}

bool replica_has_rows(const struct replica *replica)
{
	return table_store_has(replica->table->local, &replica->range) ||
	       placeholders_life(replica->table->local, &replica->range) > 0;
}

struct replica *replica_open(struct table *table, unsigned shard, bool anyway)
{
	struct replica *replica = table_shard(table, shard)->replica;

	/* Only a replica can pass on who may have taken the records under a rival view. */
	anyway |= table_shard(table, shard)->rival != NULL;
	if (replica)
		empty_touch(replica);
	if (replica || (!anyway && !is_holder(table, shard)))
		return replica;
	replica = mem_alloc(sizeof(*replica) + table->placement->replica_size);
	replica->placement = table->placement;
	replica->placement_state = replica + 1;
	replica->table = table;
	replica->shard = shard;
	replica->range = table->placement->range(table, shard);
	replica->stored_stripes = replica_has_rows(replica) ? ALL_STRIPES : 0;
	if (!replica->stored_stripes)
		empty_add(replica);
	replica->began_empty = replica->fresh = replica->stored_stripes == 0;
	replica->doubt_until = NEVER;
	replica->verified = !needs_verifying(table);
	TAILQ_INIT(&replica->partners);
	table_shard(table, shard)->replica = replica;
	stats_reset(replica, true);
	absentees_init(replica);
	mover_attach(replica);
	replica_review(replica);
	return replica;
}

void replica_free(struct replica *replica)
{
	struct partner *partner, *next;

	hooks_of(replica)->end_hosting(replica, false);
	TAILQ_FOREACH_SAFE (partner, &replica->partners, entry, next)
		remove_partner(partner);
	hooks_of(replica)->forget_replica(replica);
	absentees_free(replica);
	births_free(replica);
	mover_detach(replica);
	empty_remove(replica);
	if (replica->placement->forget_replica)
		replica->placement->forget_replica(replica);
	table_shard(replica->table, replica->shard)->replica = NULL;
	free(replica);
}

bool replica_awaits_routing(struct table *table, unsigned shard)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	struct address holders[REPLICAS_MAX];

	if (replica)
		return replica->holder_count == 0 || replica->former_due;
	return table_layout(table, shard, holders).count == 0;
}

static bool has_caught_up(const struct replica *replica, bool with_holders)
{
	const struct partner *partner;

	if (!replica->holder || !replica->verified || replica->holder_count == 0 ||
	    replica->former_due)
		return false;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		bool excused = partner->holder ? !with_holders : partner->hosting;

		if ((partner->engaged && !partner->heard) ||
		    (partner_has_news(partner) && !excused))
			return false;
	}
	return true;
}

bool replica_is_current(const struct replica *replica)
{
	const struct core *core = replica_core(replica);

	return !core->failing && !timer_running(&core->replicas->catch_up_timer) &&
	       !timer_running(&replica->refusal_timer) && has_caught_up(replica, true);
}

bool replica_is_settled(const struct replica *replica)
{
	return has_caught_up(replica, replica->pull.full_backoff == 0);
}

bool replica_hosts_may_have(const struct replica *replica, name_hash_t name)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_host(partner) && hooks_of(replica)->host_may_have(partner, name))
			return true;
	}
	return false;
}

usec_t table_shard_settling(struct table *table, unsigned shard)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	const struct core *core = table->core;

	/* Only a holder that knows the others can tell that a drain has left them as they were. */
	if (!replica || !replica->holder || replica->holder_count == 0)
		return table_settling(table);
	return table_settling_after(
		table, MAX(core->gained_at, MIN(core->drained_at, replica->holders_changed_at)));
}

bool replica_has_everything(const struct replica *replica)
{
	const struct core *core = replica_core(replica);
	bool hosts_unknown = replica_is_new(replica) && core_now(core) < core->loss_settles_at;
	bool covers = replica->coverage.values && !(replica->served & ~replica->coverage.stripes);

	return replica_is_current(replica) && (covers || !table_in_doubt(replica->table)) &&
	       table_shard_settling(replica->table, replica->shard) == 0 &&
	       !replica_hosts_may_have(replica, ANY_NAME) && !hosts_unknown;
}

void replica_note_full(struct replica *replica, uint64_t bytes)
{
	if (replica->holder && replica->placement->filled)
		replica->placement->filled(replica);
	hooks_of(replica)->filled(replica, bytes);
}

void replica_fall_behind(struct replica *replica, enum store_status why, uint64_t size)
{
	pull_start_over(replica);
	pull_postpone(replica, CATCH_UP_DELAY);
	if (why != STORE_OK)
		mover_note_refusal(replica);
	if (why == STORE_FULL) {
		replica_note_full(replica, size);
		pull_await_room(replica);
	}
	mover_wake(replica);
}

void replica_note_gain(struct replica *replica, const struct partner *source)
{
	struct partner *partner;

	hooks_of(replica)->repair(replica);
	/* What a secondary holder has from the primaries, they pass on to the rest. */
	if (!replica_is_primary(replica) && source->holder && !partner_is_secondary(source))
		return;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner == source || !partner->holder || !partner->engaged)
			continue;
		partner_renew(partner);
		partner->sync_now = !partner->kept_waiting;
	}
}

void replica_note_write(struct replica *replica, const struct record *record)
{
	absentees_note_record(replica);
	if (replica_keeps(replica, record)) {
		mover_audit_later(replica);
		return;
	}
	/* The client took this node for a keeper. The real ones may not have the write. */
	hooks_of(replica)->end_hosting(replica, false);
	if (record->kind == RECORD_EVENT)
		replica->stored_stripes |= stripe_bit(stripe_of(record->version));
	offer_surplus(replica);
}
