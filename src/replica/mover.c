#include "replica/mover.h"

#include "base/backoff.h"
#include "base/log.h"
#include "replica/internal.h"
#include "store/scan.h"
#include "store/update.h"

#define POLL_FIRST SECOND
#define POLL_LIMIT (10 * MINUTE)

/* While a mesh forms, holders come and go; copying to each in turn would be wasted. */
#define MEMBERSHIP_PAUSE (2 * SECOND)

/* Long enough for two nodes that created one table at once to have both said so. */
#define CREATION_RACE (2 * SECOND)

/* By then a write that this node refused has reached the holders that took it. */
#define REFUSAL_TIME (12 * SECOND)

#define ERASE_PAUSE (10 * MILLISECOND)

void mover_wake(struct replica *replica)
{
	timer_start_within(&replica->step_timer, 0);
}

static void poll_later(struct replica *replica)
{
	if (!timer_running(&replica->poll_timer))
		timer_start(&replica->poll_timer, replica->poll_interval);
}

static void take_verdict(void *arg, enum outcome outcome, const char *reason)
{
	struct replica *replica = arg;

	if (outcome != OUTCOME_OK) {
		log_debug("cannot check the epoch of %s: %s", replica->table->name, reason);
		poll_later(replica);
		return;
	}
	replica->verified = true;
	if (table_shard(replica->table, replica->shard)->view.epoch == 0)
		table_refresh(replica->table, CREATION_RACE);
	mover_wake(replica);
}

/* Holders seek out strays, so a stray need only talk to the holders. */
static bool worth_syncing(const struct partner *partner)
{
	return partner->engaged && (partner->replica->holder || partner->holder);
}

/* While a recipient is full there is no point in asking the others to confirm. */
static bool is_parked(const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->full && !partner->confirmed && partner_is_recipient(partner))
			return true;
	}
	return false;
}

static bool unfinished(const struct partner *partner, bool parked)
{
	return worth_syncing(partner) &&
	       (partner->sync_later || !partner->heard ||
	        partner->stripes != partner->their_stripes ||
	        hooks_of(partner->replica)->has_news(partner) ||
	        (!parked && partner_is_recipient(partner) && !partner->confirmed));
}

static bool handed_over(const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_recipient(partner) && !partner->confirmed)
			return false;
	}
	return true;
}

static void erase(struct replica *replica)
{
	struct table *table = replica->table;
	bool more = table_store_erase(table->local, &replica->range);

	replica->erasing = true;
	replica->coverage = (struct coverage){ 0 };
	replica_void_tokens(replica);
	if (!more)
		absentees_erase(replica);
	if (store_commit(table->core->store) != STORE_OK) {
		poll_later(replica);
	} else if (more) {
		timer_start(&replica->step_timer, ERASE_PAUSE);
	} else {
		log_debug("handed over shard %u of %s", replica->shard, table->name);
		replica_free(replica);
	}
}

static void shed(struct replica *replica)
{
	struct core *core = replica_core(replica);
	struct id_range rest = replica->unshed;
	bool more = table_store_erase_stripes(replica->table->local, &rest, ~replica->stripes);

	replica->shed_until = core_now(core) + SHED_MEMORY;
	replica->coverage.stripes &= replica->stripes;
	replica_void_tokens(replica);
	if (store_commit(core->store) != STORE_OK) {
		poll_later(replica);
	} else if (more) {
		replica->unshed = rest;
		timer_start(&replica->step_timer, ERASE_PAUSE);
	} else {
		replica->stored_stripes = replica->stripes;
	}
}

static bool has_surplus(const struct replica *replica)
{
	return !replica->holder || replica->stored_stripes != replica->stripes;
}

static void sync_partners(struct replica *replica)
{
	bool settled = replica_is_settled(replica), parked = is_parked(replica);
	struct partner *partner;
	bool finished = true;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		partner->sync_now |=
			partner->kept_waiting && (settled || !replica_is_primary(replica));
		if (partner->sync_now && worth_syncing(partner) &&
		    !call_running(&partner->sync_call))
			sync_send(partner);
		finished &= !unfinished(partner, parked);
	}
	if (finished) {
		replica->poll_interval = POLL_FIRST;
		timer_stop(&replica->poll_timer);
	} else {
		poll_later(replica);
	}
}

/* It may free the replica. */
static void advance(struct replica *replica)
{
	if (!replica->verified) {
		if (!replica->verification.table && !timer_running(&replica->poll_timer))
			table_lookup(&replica->verification, replica->table, CREATE_NONE,
			             take_verdict, replica);
		return;
	}
	if (replica->erasing) {
		erase(replica);
		return;
	}
	if (replica->holder_count == 0)
		return;
	if (!replica->holder && is_parked(replica))
		hooks_of(replica)->begin_hosting(replica);
	else if (replica->host && handed_over(replica))
		hooks_of(replica)->end_hosting(replica, true);
	coverage_review(replica);
	births_review(replica);
	absentees_save(replica);
	sync_partners(replica);
	if (replica->holder) {
		replica->established |= replica_is_current(replica);
		pull_next(replica);
	}
	if (has_surplus(replica) && handed_over(replica) &&
	    !replica_core(replica)->replicas->stopping)
		(replica->holder ? shed : erase)(replica);
}

static void step(void *replica)
{
	struct core *core = replica_core(replica);

	advance(replica);
	sync_pass_turn(core);
}

static void poll_partners(void *arg)
{
	struct replica *replica = arg;
	bool parked = is_parked(replica);
	struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry)
		partner->sync_now |=
			unfinished(partner, parked) && !call_running(&partner->sync_call);
	replica->poll_interval = backoff_next(replica->poll_interval, POLL_FIRST, POLL_LIMIT);
	mover_wake(replica);
}

/* The first holder compares with everyone, and the keepers of a spread stripe with each other. */
static void audit(void *arg)
{
	struct replica *replica = arg;
	struct partner *partner;

	if (!replica->holder)
		return;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->holder && (replica->number == 0 || partner->number == 0 ||
		                        partner_spread_stripes(partner) & replica->stripes))
			partner_renew(partner);
	}
	if (replica->number == 0)
		table_refresh(replica->table, 0);
	/* A client that died halfway has offloaded nothing for a full holder. */
	hooks_of(replica)->repair(replica);
}

void mover_audit_later(struct replica *replica)
{
	timer_start_within(&replica->audit_timer, AUDIT_DELAY);
}

/* Partners that it has caught up with since the refusal may have had the write only later. */
static void compare_after_refusal(void *arg)
{
	struct replica *replica = arg;
	struct partner *partner;
	bool primary_is_full = false;

	TAILQ_FOREACH (partner, &replica->partners, entry)
		primary_is_full |= partner->full && !partner_is_secondary(partner);
	/* Other secondaries may then be the only ones that took it. */
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (primary_is_full && partner->holder && !partner->engaged)
			partner_renew(partner);
	}
	pull_start_over(replica);
	replica_sync_all(replica);
}

void mover_note_refusal(struct replica *replica)
{
	timer_start(&replica->refusal_timer, REFUSAL_TIME);
}

void mover_attach(struct replica *replica)
{
	struct timers *timers = replica_core(replica)->timers;

	replica->poll_interval = POLL_FIRST;
	timer_init(&replica->step_timer, timers, step, replica);
	timer_init(&replica->poll_timer, timers, poll_partners, replica);
	timer_init(&replica->audit_timer, timers, audit, replica);
	timer_init(&replica->refusal_timer, timers, compare_after_refusal, replica);
	pull_init(replica);
}

void mover_detach(struct replica *replica)
{
	pull_stop(replica);
	sync_forget_replica(replica);
	lookup_cancel(&replica->verification);
	timer_stop(&replica->step_timer);
	timer_stop(&replica->poll_timer);
	timer_stop(&replica->audit_timer);
	timer_stop(&replica->refusal_timer);
}

static void follow_membership(struct replica *replica, unsigned changes)
{
	struct partner *partner;

	if (replica_review(replica)) {
		if (changes & ROUTE_GAINED)
			pull_postpone(replica, MEMBERSHIP_PAUSE);
		replica->poll_interval = POLL_FIRST;
	}
	/* A partner that restarted has forgotten its hosts, and that it had memory tables. */
	if (changes & ROUTE_GAINED &&
	    (replica->host || table_option(replica->table, OPTION_STORAGE) == STORAGE_MEMORY)) {
		TAILQ_FOREACH (partner, &replica->partners, entry)
			partner->sync_now |= partner->holder;
	}
}

/* Holders that were worked out while paths were still changing may be wrong, and never answer. */
static bool depends_on_paths(struct replica *replica)
{
	return replica_awaits_routing(replica->table, replica->shard) ||
	       timer_running(&replica->poll_timer) || timer_running(&replica->step_timer);
}

void mover_route_changed(struct core *core, unsigned changes)
{
	const struct shard *shard;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		SHARD_FOREACH (shard, table) {
			struct replica *replica = shard->replica;

			if (replica && core->absence.grew)
				coverage_take_loss(replica);
			if (replica && (changes != ROUTE_MOVED || depends_on_paths(replica)))
				follow_membership(replica, changes);
		}
		if (changes != ROUTE_MOVED && table->placement && table->placement->mesh_changed)
			table->placement->mesh_changed(table);
	}
}

static void start_afresh(struct replica *replica)
{
	struct partner *partner;

	replica->verified &= table_is_meta(replica->table);
	replica->poll_interval = POLL_FIRST;
	replica->pull.full_until = replica->pull.not_before = 0;
	timer_stop(&replica->poll_timer);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		call_cancel(&partner->sync_call);
		partner->heard = false;
		if (partner->engaged)
			partner_renew(partner);
	}
	mover_wake(replica);
}

static void catch_up(void *core)
{
	const struct shard *shard;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		SHARD_FOREACH (shard, table) {
			if (shard->replica)
				start_afresh(shard->replica);
		}
	}
}

void mover_catch_up(struct core *core)
{
	timer_start(&core->replicas->catch_up_timer, SETTLE_TIME);
}

void mover_init(struct core *core)
{
	timer_init(&core->replicas->catch_up_timer, core->timers, catch_up, core);
}

void mover_stop(struct core *core)
{
	timer_stop(&core->replicas->catch_up_timer);
}

void mover_set_stopping(struct core *core, bool stopping)
{
	bool resumed = core->replicas->stopping && !stopping;

	core->replicas->stopping = stopping;
	if (resumed)
		mover_route_changed(core, ROUTE_DRAINED);
}

void mover_view_changed(struct table *table, unsigned shard)
{
	struct replica *replica = table_shard(table, shard)->replica;

	if (replica) {
		replica->poll_interval = POLL_FIRST;
		replica_review(replica);
	}
}

/* Goes from record to record, because most of a large table's shards have none here. */
static void open_stored(struct table *table)
{
	struct id_range rest = range_of_slots(0, UINT64_MAX), range;
	struct record_id id;

	while (table_shard_count(table) > 0 && table_store_first_id(table->local, &rest, &id)) {
		unsigned shard = table->placement->shard_of(table, id.slot);

		replica_open(table, shard, true);
		range = table->placement->range(table, shard);
		if (!range_pass(&rest, &range.last, false))
			break;
	}
}

void mover_table_changed(struct table *table)
{
	const struct shard *shard;

	SHARD_FOREACH (shard, table)
		mover_view_changed(table, shard->number);
	open_stored(table);
}

void replicas_free(struct table *table)
{
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		if (shard->replica)
			replica_free(shard->replica);
	}
}

/* What waits for room is not moving. */
static bool is_moving(const struct replica *replica)
{
	bool receiving = !replica_is_settled(replica) || pull_has_found_room(replica);

	return (replica->holder && receiving) || (has_surplus(replica) && !is_parked(replica)) ||
	       hooks_of(replica)->is_repairing(replica);
}

struct mover_status mover_get_status(struct core *core)
{
	struct mover_status status = { 0 };
	const struct shard *shard;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		SHARD_FOREACH (shard, table) {
			const struct replica *replica = shard->replica;

			if (!replica)
				continue;
			status.held += replica->holder && !table_is_meta(table);
			status.in_doubt += replica->holder && !replica->coverage.values &&
			                   replica_is_current(replica) && table_in_doubt(table) &&
			                   core_now(core) < replica->doubt_until;
			status.moving += is_moving(replica);
			status.owed +=
				!replica->holder && !replica->erasing && !handed_over(replica);
		}
	}
	return status;
}
