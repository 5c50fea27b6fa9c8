/*
 * Guarded strict tables. A signature shows who wrote a record, but not that it follows from the
 * last. So a holder objects to an entry that would take a live name from its owner, end it with no
 * signed delete, or go back to an earlier write.
 *
 * A holder that missed a write, or accepted one that lost, would object for ever. So it asks the
 * others, and stops objecting if one is further on and none that answers would object too.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "placement/strict/round.h"
#include "table/guard.h"
#include "trust/trust.h"

#define INQUIRIES_MAX 32

/* What an entry from another node amounts to. */
struct claim {
	uint64_t signer; /* 0 for a tombstone without a proof, as an expiry leaves */
	struct version version;
};

struct inquiry {
	struct task task;
	struct table *table;
	struct round round;
	struct record_id id;
	struct version ballot; /* of this holder's own entry */
	struct claim claim;
};

static bool is_guarded(const struct table *table, const struct entry *entry)
{
	return table_is_guarded(table) && entry->record.id.check >= CHECK_NAMES;
}

bool guarding_is_sound(const struct table *table, const struct entry *entry, bool with_value)
{
	struct guard guard = guard_of(table);

	return !is_guarded(table, entry) || entry->record.kind != RECORD_VALUE ||
	       proof_check(&guard, &entry->record, with_value) == PROOF_GOOD;
}

static bool objects(const struct table *table, const struct record *held, struct claim claim)
{
	struct guard guard = guard_of(table);
	bool live = held->kind == RECORD_VALUE;

	if (claim.signer == 0)
		return live;
	return version_compare(claim.version, held->version) < 0 ||
	       (live && !proof_owns(&guard, claim.signer, held));
}

static uint64_t waiver_of(const struct table *table, const struct record_id *id,
                          struct version ballot)
{
	return hash_add(hash_add(hash_add(table->hash, id->check), ballot.clock), ballot.node);
}

static uint64_t *place_of(const struct table *table, uint64_t waiver)
{
	return &strict_node_of(table->core)->waivers[waiver % WAIVERS_MAX];
}

static void free_inquiry(void *arg)
{
	struct inquiry *inquiry = arg;
	struct core *core = inquiry->table->core;

	strict_node_of(core)->inquiries--;
	round_end(&inquiry->round);
	task_end(core, &inquiry->task);
	table_release(inquiry->table);
	free(inquiry);
}

static void compose(void *arg, UNUSED size_t callee, struct buf *out)
{
	const struct inquiry *inquiry = arg;

	buf_put_u64(out, inquiry->id.slot);
	buf_put_u64(out, inquiry->id.check);
}

static void conclude(void *arg)
{
	struct inquiry *inquiry = arg;
	const struct table *table = inquiry->table;
	uint64_t waiver = waiver_of(table, &inquiry->id, inquiry->ballot);
	bool behind = false, backed = false;

	for (size_t i = 0; i < inquiry->round.count; i++) {
		const struct callee *callee = &inquiry->round.callees[i];
		struct cursor in = cursor_of(buf_bytes(&callee->answer));
		struct entry theirs = entry_read(&in);

		if (callee->verdict != VERDICT_OK || in.failed ||
		    core_is_self(table->core, callee->address) ||
		    version_compare(theirs.ballot, inquiry->ballot) < 0)
			continue;
		behind |= version_compare(theirs.ballot, inquiry->ballot) > 0;
		backed |= objects(table, &theirs.record, inquiry->claim);
	}
	if (behind && !backed && !inquiry->round.outdated)
		*place_of(table, waiver) = waiver;
	free_inquiry(inquiry);
}

static void inquire(struct strict_shard *shard, const struct record_id *id, struct version ballot,
                    struct claim claim)
{
	static const struct round_kind reading = { MESSAGE_PREPARE, AWAIT_PROMPT, compose,
		                                   conclude };
	struct core *core = shard->table->core;

	if (strict_node_of(core)->inquiries == INQUIRIES_MAX)
		return;

	struct inquiry *inquiry = mem_alloc(sizeof(*inquiry));

	*inquiry = (struct inquiry){
		.table = table_hold(shard->table), .id = *id, .ballot = ballot, .claim = claim
	};
	strict_node_of(core)->inquiries++;
	task_begin(core, &inquiry->task, free_inquiry, inquiry);
	round_begin(&inquiry->round, &reading, shard, inquiry);
	round_send(&inquiry->round, ALL_CALLEES);
}

struct comparison {
	const struct table *table;
	struct entry *entry;
	struct claim claim;
	struct version objection; /* the ballot of the entry that it conflicts with, or zero */
};

static bool compare(void *arg, const struct entry *own)
{
	struct comparison *comparison = arg;
	struct record *record = &comparison->entry->record;
	uint64_t waiver = waiver_of(comparison->table, &record->id, own->ballot);

	if (version_compare(comparison->entry->ballot, own->ballot) > 0 &&
	    objects(comparison->table, &own->record, comparison->claim) &&
	    *place_of(comparison->table, waiver) != waiver)
		comparison->objection = own->ballot;
	/* The same write again. What is left of its life is not signed, so this holder's count
	 * stands. */
	if (own->record.kind == RECORD_VALUE && record->kind == RECORD_VALUE &&
	    bytes_equal(own->record.extra, record->extra))
		record->ttl = own->record.ttl;
	return false;
}

enum verdict guarding_judge(struct strict_shard *shard, struct entry *entry)
{
	const struct record *record = &entry->record;
	struct guard guard = guard_of(shard->table);
	struct comparison comparison = { shard->table, entry, { 0, record->version }, { 0, 0 } };

	if (!is_guarded(shard->table, entry) || !trust_get_status(guard.core).authority)
		return VERDICT_OK;
	if (record->kind != RECORD_EXPIRED && proof_check(&guard, record, true) == PROOF_GOOD)
		comparison.claim.signer = proof_signer(record);
	else if (record->kind == RECORD_VALUE)
		return VERDICT_BROKEN;
	if (!storage_each(shard, &(struct id_range){ record->id, record->id }, true, compare,
	                  &comparison))
		return VERDICT_BROKEN;
	if (comparison.objection.clock == 0)
		return VERDICT_OK;
	inquire(shard, &record->id, comparison.objection, comparison.claim);
	return VERDICT_REFUSED;
}

const char *guarding_sign(const struct table *table, struct bytes key, const struct record *before,
                          struct record *after, struct buf *space)
{
	struct guard guard = guard_of(table);
	struct identity own = trust_get_status(table->core).identity;

	if (!table_is_guarded(table))
		return NULL;
	if (before->kind == RECORD_VALUE && !proof_owns(&guard, key_fingerprint(&own.key), before))
		return "this name belongs to the node that first wrote it, until that deletes it "
		       "or "
		       "it expires";

	usec_t ttl = after->ttl;

	after->ttl = ttl == TTL_KEPT ? before->ttl : ttl;
	proof_sign(&guard, after, key, space);
	after->ttl = ttl;
	return NULL;
}
