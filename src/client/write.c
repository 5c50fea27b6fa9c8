#include "client/write.h"

#include "base/hash.h"
#include "base/memory.h"
#include "client/internal.h"
#include "client/targets.h"
#include "replica/holder.h"
#include "replica/response.h"
#include "rpc/fanout.h"
#include "table/distances.h"
#include "table/guard.h"

/* Connected nodes' version clocks differ by less than this, or they would say so at once. */
#define CLOCK_SKEW SECOND

/* The most by which a new time to live raises a version's node. See write_set_ttl(). */
#define TTL_STEP_MAX (UINT64_C(1) << 24)

/* Time for a write that is on its way to reach the other holders. */
#define RIVAL_PAUSE (200 * MILLISECOND)

#define REPLACEMENT_PAUSE   (200 * MILLISECOND)
#define REPLACEMENT_TIMEOUT (2 * SETTLE_TIME)

struct write {
	struct shard_op op;
	TAILQ_ENTRY(write) entry; /* in the order stamped */
	struct record record;
	uint8_t *key, *value, *extra;
	usec_t ttl, started_at;
	struct buf signed_extra;
	uint64_t signed_for; /* a hash of what may change between attempts */
	write_done *done;
	void *arg;

	uint64_t notifier;    /* the holder that tells the watchers */
	struct version rival; /* the highest other version that a holder had */
	bool rival_was_value;

	/* Of deletes that cross, the one that is first at one primary has found the value. */
	uint64_t arbiter, heard_arbiter; /* only its first answer tells */
	struct version arbiter_had, highest_value;
	bool removed; /* the arbiter was current, and says so */

	size_t answers, echoes;      /* an echo is from a holder that had this very write already */
	bool follows, follows_value; /* a write of this name from this node was open as it began */
	bool takes_table_ttl;
	bool to_all_holders; /* one of its stripe's keepers is failing, and may have no replacement
	                      */
	bool may_be_stored;  /* someone has said so, or an attempt was broken off */
	bool restamped;
	bool yields;   /* it is never outbid */
	bool imported; /* an event with its old version, which says nothing of this write's order */
	bool led;      /* some holder had no higher version when it arrived, or began */
	bool led_surely; /* and that holder was current, so it had all that came before */
	bool followed;   /* a holder got its higher version only after this write had begun */
	bool asked_again;
	bool overtaken; /* a later write of this name from this node has succeeded */
	bool parked;    /* waiting to see whether one will */

	bool sets_ttl;  /* its version derives from one that was read */
	uint64_t birth; /* of the table that it was read from */
};

static void destroy(void *arg)
{
	struct write *write = arg;

	TAILQ_REMOVE(&write->op.base.core->client->writes, write, entry);

	shard_op_end(&write->op);
	free(write->key);
	free(write->value);
	free(write->extra);
	buf_free(&write->signed_extra);
	free(write);
}

/* A new time to live takes no place in the order of this node's writes. */
static bool same_name(const struct write *a, const struct write *b)
{
	return !a->sets_ttl && !b->sets_ttl && a->op.base.table == b->op.base.table &&
	       a->record.kind != RECORD_EVENT && b->record.kind != RECORD_EVENT &&
	       id_compare(&a->record.id, &b->record.id) == 0;
}

static void finish(struct write *write, enum outcome outcome, const char *reason)
{
	bool stored = outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND;
	struct write *earlier = TAILQ_FIRST(&write->op.base.core->client->writes);

	for (; earlier != write; earlier = TAILQ_NEXT(earlier, entry)) {
		if (!same_name(earlier, write))
			continue;
		earlier->overtaken |= stored;
		if (earlier->parked)
			shard_op_conclude_again(&earlier->op);
		earlier->parked = false;
	}
	write->done(write->arg, outcome, reason,
	            version_compare(write->rival, write->record.version) > 0);
	destroy(write);
}

static bool value_was_dropped(const struct write *write)
{
	return write->sets_ttl && definition_voids(&write->op.base.table->definition, write->birth);
}

static void fail(struct shard_op *op, enum outcome outcome, const char *reason)
{
	struct write *write = (struct write *)op;

	if (outcome == OUTCOME_INVALID && guard_refusal(op->base.table, write->record.key))
		outcome = OUTCOME_NOT_PERMITTED;
	if (write->notifier && (outcome == OUTCOME_UNAVAILABLE || write->may_be_stored) &&
	    !table_is_meta(op->base.table))
		warning_start(op->base.table, op->slot);
	finish(write, value_was_dropped(write) ? OUTCOME_NOT_FOUND : outcome, reason);
}

/* Finding the cheapest takes the distances between all the holders, so the choice is remembered. */
static unsigned nearest_stripe(struct shard_op *op, const struct address *holders,
                               const struct layout *layout)
{
	struct shard *shard = table_shard(op->base.table, op->shard);
	uint64_t hash = op->tag;

	for (size_t i = 0; i < layout->count; i++)
		hash = hash_add(hash_add(hash, holders[i].id),
		                core_distance(op->base.core, holders[i]));
	if (shard->stripe_chosen_for != hash)
		shard->stripe = cheapest_stripe(op->base.core, holders, layout);
	shard->stripe_chosen_for = hash;
	return shard->stripe;
}

/* The stripe is part of the event's id, so it stays as it was first chosen. */
static unsigned choose_stripe(struct shard_op *op, const struct address *holders,
                              const struct layout *layout)
{
	struct record *record = &((struct write *)op)->record;

	if (record->kind != RECORD_EVENT)
		return STRIPE_COUNT;
	if (record->id.event.clock == 0) {
		record->version.node -= stripe_of(record->version);
		record->version.node += layout->spread ? nearest_stripe(op, holders, layout) : 0;
		record->id.event = record->version;
	}
	return ((struct write *)op)->to_all_holders ? STRIPE_COUNT : stripe_of(record->version);
}

static const char *refuse(struct shard_op *op)
{
	const struct record *record = &((struct write *)op)->record;

	if (value_was_dropped((struct write *)op))
		return "the table was dropped";
	if (guard_refusal(op->base.table, record->key))
		return guard_refusal(op->base.table, record->key);
	if (op->base.table->placement->refuse)
		return op->base.table->placement->refuse(op->base.table, record);
	return record->key.size == 0 ? "the table no longer holds rows" : NULL;
}

static uint64_t lowest_primary(const struct shard_op *op)
{
	const struct target *target;
	uint64_t lowest = UINT64_MAX;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->primary)
			lowest = MIN(lowest, target->address.id);
	}
	return lowest;
}

static void begin(struct shard_op *op)
{
	struct write *write = (struct write *)op;
	usec_t standard = (usec_t)table_option(op->base.table, OPTION_TTL) * MILLISECOND;

	write->may_be_stored = write->notifier != 0;
	write->notifier = TAILQ_FIRST(&op->targets)->address.id;
	write->arbiter = lowest_primary(op);

	op->flags = REQUEST_MAY_OFFLOAD;
	if (write->takes_table_ttl)
		write->ttl = standard > 0 ? standard : NEVER;
}

static void sign(struct write *write)
{
	const struct table *table = write->op.base.table;
	struct record *record = &write->record;
	struct guard guard = guard_of(table);
	uint64_t hash = hash_add(hash_add(table->definition.version.node, record->version.clock),
	                         record->version.node);

	record->ttl = write->ttl;
	if (table_is_guarded(table) && write->signed_for != hash)
		proof_sign(&guard, record, record->key, &write->signed_extra);
	write->signed_for = hash;
}

static const struct record *aged_record(struct write *write)
{
	usec_t elapsed = core_now(write->op.base.core) - write->started_at;

	sign(write);
	write->record.ttl = write->ttl == NEVER ? NEVER : write->ttl - elapsed;
	write->record.checksum = record_checksum(&write->record);
	return &write->record;
}

static void compose(struct shard_op *op, UNUSED struct target *target, struct buf *out)
{
	struct write *write = (struct write *)op;
	usec_t age = core_now(op->base.core) - write->started_at;

	buf_put_u64(out, write->notifier);
	record_write(out, aged_record(write));
	/* The answers that showed it to have come before a rival may have been lost. */
	if (age >= MILLISECOND && write->record.kind != RECORD_EVENT)
		buf_put_varint(out, (uint64_t)(age / MILLISECOND));
	else if (write->imported)
		buf_put_varint(out, 0); /* no other event has an age */
}

static bool take(struct shard_op *op, struct target *target, struct cursor *answer)
{
	struct write *write = (struct write *)op;
	uint8_t flags = cursor_u8(answer);
	struct version had = flags & WROTE_REPLACED ? version_read(answer) : (struct version){ 0 };

	target->noted = flags & WROTE_STORED;
	target->full = flags & WROTE_FULL;
	hooks_of(op)->take_written(target, flags, answer);

	bool led =
		(target->noted || target->full) && version_compare(had, write->record.version) <= 0;

	/* One that has taken this write may since have pulled a rival, however old. */
	write->followed |= flags & WROTE_OVERTAKEN && !target->led;
	target->led |= led;
	write->led |= led || write->followed;
	write->led_surely |= (led && target->noted && target->current) || flags & WROTE_LED_BEFORE;
	write->may_be_stored |= target->noted;
	write->answers++;
	if (target->address.id == write->arbiter && write->arbiter != write->heard_arbiter &&
	    !write->restamped) {
		write->heard_arbiter = write->arbiter;
		write->arbiter_had = had;
		write->removed |= flags & WROTE_REMOVED;
	}
	if (flags & WROTE_OVER_VALUE && version_compare(had, write->highest_value) > 0)
		write->highest_value = had;
	if (version_compare(had, write->record.version) == 0) {
		write->echoes++;
	} else if (!answer->failed && version_compare(had, write->rival) > 0) {
		write->rival = had;
		write->rival_was_value = flags & WROTE_OVER_VALUE;
	}
	return false;
}

/* The skipped target cannot know that it is behind. One that has the write will keep telling it. */
static void send_skipped(struct shard_op *op, const struct target *to, const struct target *skipped)
{
	struct buf body = { 0 };

	request_head_write(&body, op->base.table, op->shard, true);
	address_write(&body, skipped->address);
	call_once(op->base.core, to->address, MESSAGE_SKIPPED, buf_bytes(&body));
	buf_free(&body);
}

/* Returns how many of the primaries have stored it. */
static size_t report_skipped(struct shard_op *op)
{
	const struct target *target, *other;
	size_t stored = 0;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (!has_stored(target) || !target->primary || ++stored > 2)
			continue;
		TAILQ_FOREACH (other, &op->targets, entry) {
			/* A node that has only just started may not know the way to it yet. */
			if (other->state == TARGET_SILENT || other->state == TARGET_GONE)
				send_skipped(op, target, other);
		}
	}
	return stored;
}

static bool has_successor(const struct write *write)
{
	const struct write *later = TAILQ_NEXT(write, entry);

	while (later && !same_name(write, later))
		later = TAILQ_NEXT(later, entry);
	return later != NULL;
}

/*
 * Only a rival that may have been acknowledged before this write began has to be outbid. One that
 * was stamped while this was under way must not be, for its client may have read this value first.
 * A rival within the clocks' skew counts as later if a holder says so. So does any rival if a
 * current holder took this write before it, for a node that restarts makes all clocks leap.
 */
static bool beaten_by_earlier(const struct write *write)
{
	const struct core *core = write->op.base.core;
	uint64_t own = write->record.version.clock, lead = write->rival.clock - own;
	usec_t elapsed = core_now(core) - write->started_at;

	if (version_compare(write->rival, write->record.version) <= 0)
		return false;
	if (write->imported || write->led_surely)
		return write->imported;
	/* Leaps of this node's clock between the two stamps are no part of the rival's lead. */
	if (write->led)
		lead -= MIN(lead, store_clock_leapt(core->store, own, write->rival.clock));
	return lead > (uint64_t)(elapsed + CLOCK_SKEW) || (lead <= CLOCK_SKEW && !write->followed);
}

/*
 * A holder that is not current lacked the rival: either this write came first, or it has yet to
 * pull. A repeat tells which, by the write's age or because the rival's client has been there.
 */
static void ask_again(struct shard_op *op)
{
	struct target *target;

	((struct write *)op)->asked_again = true;
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_ANSWERED)
			shard_op_ask_again(op, target);
	}
}

/* Stamping it again would put it after a later write from this node, so that one decides. */
static void outbid(struct write *write)
{
	struct store *store = write->op.base.core->store;

	write->parked = has_successor(write);
	if (write->parked)
		return;
	store_show(store, write->rival);
	write->record.version = store_stamp(store);
	write->record.id.event = (struct version){ 0 }; /* an event has met its series' tombstone */
	write->restamped = true;
	shard_op_restart(&write->op, 0);
}

/* A current holder tells the watchers only as notifier, and no other is sure to know them all. */
static struct target *missing_notifier(struct write *write)
{
	struct target *target, *current = NULL;

	TAILQ_FOREACH (target, &write->op.targets, entry) {
		if (!has_stored(target) || !target->current)
			continue;
		if (target->address.id == write->notifier)
			return NULL;
		current = current ? current : target;
	}
	return current;
}

/* For an arbiter that is not current, and so may have a value that was deleted long ago. */
static bool came_before_rival(const struct write *write)
{
	return write->highest_value.clock > 0 &&
	       version_compare(write->arbiter_had, write->highest_value) <= 0 &&
	       write->rival.clock + CLOCK_SKEW >= write->record.version.clock;
}

/* If every first answer was lost, nobody can say any more. Most deletes are of something. */
static bool deleted_a_value(const struct write *write)
{
	if (write->follows)
		return write->follows_value;
	return write->removed || write->rival_was_value || came_before_rival(write) ||
	       write->echoes == write->answers;
}

/* A secondary is there only to save traffic, and another node takes a failing one's place. */
static bool primary_refused(const struct shard_op *op)
{
	const struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->primary && !target->failing &&
		    (target->state == TARGET_FULL || target->state == TARGET_BROKEN))
			return true;
	}
	return false;
}

/* Such a node is in reach, and would go on answering alone with what the write has replaced. */
static bool await_silent(struct shard_op *op)
{
	struct target *target;

	if (shard_op_count(op, TARGET_SILENT) == 0)
		return false;
	if (core_now(op->base.core) >= op->started_at + BACKGROUND_TIMEOUT) {
		fail(op, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
		return true;
	}
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_SILENT)
			shard_op_ask_again(op, target);
	}
	return true;
}

static bool await_replacement(struct shard_op *op)
{
	const struct core *core = op->base.core;
	const struct target *target;
	size_t failing = 0;

	TAILQ_FOREACH (target, &op->targets, entry)
		failing += target->primary && target->failing;
	if (failing == 0 || core->members - failing < MIN(op->primary_count, 2) ||
	    core_now(core) >= op->started_at + REPLACEMENT_TIMEOUT)
		return false;
	((struct write *)op)->to_all_holders = true;
	shard_op_restart(op, REPLACEMENT_PAUSE);
	return true;
}

static void conclude(struct shard_op *op)
{
	struct write *write = (struct write *)op;
	bool enough = report_skipped(op) + targets_count_full(op) >= MIN(op->primary_count, 2);
	bool stamped = !table_is_meta(op->base.table);
	struct target *notifier = stamped ? missing_notifier(write) : NULL;

	if (await_silent(op) || (!enough && await_replacement(op)))
		return;
	/* Also if the write is about to fail: it has taken effect where it was stored. */
	if (notifier) {
		write->notifier = notifier->address.id;
		shard_op_ask_again(op, notifier);
	} else if (primary_refused(op) || !enough) {
		if (!shard_op_fail_if_short(op))
			fail(op, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	} else if (stamped && !write->yields && beaten_by_earlier(write) && !write->restamped &&
	           !write->overtaken) {
		if (write->led && !write->asked_again)
			shard_op_schedule(op, ask_again,
			                  RIVAL_PAUSE + calls_queueing(op->base.core));
		else
			outbid(write);
	} else if (hooks_of(op)->offload_copies(op, aged_record(write))) {
		return;
	} else if (write->record.kind == RECORD_DELETED && !deleted_a_value(write)) {
		finish(write, OUTCOME_NOT_FOUND, "there was no such value");
	} else {
		finish(write, OUTCOME_OK, NULL);
	}
}

static size_t size(const struct shard_op *op)
{
	const struct record *record = &((const struct write *)op)->record;

	return record->key.size + record->value.size;
}

static const struct shard_op_kind writing = {
	.size = size,
	.type = MESSAGE_WRITE,
	.along_tree = true,
	.choose_stripe = choose_stripe,
	.refuse = refuse,
	.begin = begin,
	.compose = compose,
	.take = take,
	.conclude = conclude,
	.fail = fail,
	.destroy = destroy,
};

/* A delete may overtake the put before it, and would then seem to have found nothing. */
static void note_predecessor(struct write *write)
{
	const struct write *earlier = TAILQ_FIRST(&write->op.base.core->client->writes);

	for (; earlier != write; earlier = TAILQ_NEXT(earlier, entry)) {
		if (same_name(earlier, write)) {
			write->follows = true;
			write->follows_value = earlier->record.kind == RECORD_VALUE;
		}
	}
}

static struct write *begin_write(struct core *core, const char *table, const struct record *record,
                                 usec_t deadline, write_done *done, void *arg)
{
	struct write *write = mem_alloc(sizeof(*write));

	write->record = *record;
	write->record.born = 0; /* that is for its holders to say */
	write->record.key.data = write->key = mem_copy(record->key.data, record->key.size);
	write->record.value.data = write->value = mem_copy(record->value.data, record->value.size);
	write->record.extra.data = write->extra = mem_copy(record->extra.data, record->extra.size);
	write->ttl = record->ttl;
	write->imported = record->id.event.clock > 0;
	write->takes_table_ttl = record->ttl == 0;
	write->started_at = core_now(core);
	write->done = done;
	write->arg = arg;
	TAILQ_INSERT_TAIL(&core->client->writes, write, entry);
	shard_op_start(&write->op, &writing, core, table, record->id.slot, deadline);
	return write;
}

/* A row has no key, and needs a table that has been declared. */
static enum creation creation_by(const struct record *record)
{
	return record->key.size > 0 ? CREATE_TO_WRITE : CREATE_NONE;
}

void write_start(struct core *core, const char *table, const struct record *record, usec_t deadline,
                 write_done *done, void *arg)
{
	struct record stamped = *record;

	if (strcmp(table, META_TABLE) != 0 && record->id.event.clock == 0)
		stamped.version = store_stamp(core->store);

	struct write *write = begin_write(core, table, &stamped, deadline, done, arg);

	write->op.base.creates = creation_by(record);
	if (record->kind == RECORD_DELETED)
		note_predecessor(write);
}

void write_restore(struct core *core, const char *table, const struct record *record,
                   usec_t deadline, write_done *done, void *arg)
{
	struct write *write = begin_write(core, table, record, deadline, done, arg);

	write->op.base.creates = creation_by(record);
	write->yields = true;
}

void write_set_ttl(struct table *table, const struct record *value, usec_t deadline,
                   write_done *done, void *arg)
{
	/* At random, so that two changes of one version differ. Even, so that the node stays odd.
	 */
	uint64_t step = 2 * (1 + rng_u64(table->core->rng) % (TTL_STEP_MAX / 2));
	struct record successor = *value;

	successor.version.node += step;
	successor.version.clock += successor.version.node < step;

	struct write *write =
		begin_write(table->core, table->name, &successor, deadline, done, arg);

	write->sets_ttl = write->yields = true;
	write->birth = table->definition.birth;
}
