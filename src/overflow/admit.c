#include "overflow/admit.h"

#include "base/memory.h"
#include "overflow/partner.h"
#include "replica/replica.h"
#include "rpc/fanout.h"
#include "store/scan.h"
#include "store/update.h"
#include "table/guard.h"

#define ANNOUNCE_TIMEOUT (5 * SECOND)

struct admission {
	struct fanout fanout; /* to the holders, and the commit */
	LIST_ENTRY(admission) entry;
	bool listed; /* with its host; a holder has none */
	struct table *table;
	unsigned shard;
	struct caller caller;
	name_hash_t name;

	struct commit_wait commit;
	enum answer answer;
	size_t announced, heard;
};

static void answer_caller(struct core *core, const struct caller *caller, enum answer answer)
{
	struct buf reply = { 0 };

	reply_begin(&reply, caller);
	buf_put_u8(&reply, (uint8_t)answer);
	reply_send(core, caller, &reply);
}

static void free_admission(void *arg)
{
	struct admission *admission = arg;

	if (admission->listed)
		LIST_REMOVE(admission, entry);
	store_cancel(admission->fanout.core->store, &admission->commit);
	table_release(admission->table);

	free(admission);
}

void admissions_cancel(struct host *host, bool tell)
{
	struct admission *admission, *next;

	LIST_FOREACH_SAFE (admission, &host->admissions, entry, next) {
		if (tell)
			answer_caller(admission->table->core, &admission->caller, ANSWER_LATER);
		fanout_cancel(&admission->fanout);
	}
}

static void finish(struct fanout *fanout)
{
	struct admission *admission = (struct admission *)fanout;

	if (admission->announced > 0 && admission->heard == 0)
		admission->answer = ANSWER_BROKEN;
	answer_caller(admission->table->core, &admission->caller, admission->answer);
}

static void take_commit(void *arg, enum store_status status)
{
	struct admission *admission = arg;

	admission->answer = answer_of_store(status);
	join_leave(&admission->fanout.join);
}

static bool take_receipt(struct branch *branch, enum call_end end, struct cursor *reply)
{
	struct admission *admission = (struct admission *)branch->fanout;
	struct replica *replica = table_shard(admission->table, admission->shard)->replica;
	struct partner *partner = replica ? replica_find(replica, branch->call.to.id) : NULL;

	if (end == CALL_ANSWERED && cursor_u8(reply) == ANSWER_OK && !reply->failed) {
		admission->heard++;
	} else if (partner) {
		partner->overflow->needs_filter = true;
		partner_renew(partner);
	}
	return true;
}

/* A holder with a guest has it as a surplus, which concerns only the event's keepers. */
static void announce(struct admission *admission, struct replica *replica, size_t step)
{
	struct core *core = replica_core(replica);
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (replica->host ? !partner->holder : !partner_is_recipient(partner))
			continue;

		struct branch *branch = fanout_branch(&admission->fanout);
		struct buf *out = &branch->call.message;

		request_head_write(out, replica->table, replica->shard, !partner->heard);
		buf_put_varint(out, store_clock(core->store));
		buf_put_u64(out, admission->name);
		buf_put_varint(out, step);
		admission->announced++;
		branch_send(branch, partner->address, ANNOUNCE_TIMEOUT);
	}
}

/* Whether the holders are sure to name this node for the record already. */
static bool is_known(struct replica *replica, const struct record *record, name_hash_t name)
{
	struct id_range range = record->kind == RECORD_EVENT
	                                ? range_of_events(&record->id)
	                                : (struct id_range){ record->id, record->id };
	const struct admission *admission;
	const struct partner *partner;

	if (!replica->host)
		return false;
	LIST_FOREACH (admission, &replica->host->admissions, entry) {
		if (admission->name == name && admission->announced > 0 && admission->heard == 0)
			return false;
	}
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->holder && (!partner->heard || partner->overflow->needs_filter))
			return false;
	}
	return table_store_has(replica->table->local, &range);
}

static enum store_status store_guest(struct replica *replica, const struct record *record)
{
	if (!replica->holder)
		host_begin(replica);
	if (replica->host)
		return host_store(replica, record);

	enum store_status status = table_store_merge(replica->table->local, record, NULL);

	if (status == STORE_OK)
		replica_note_write(replica, record);
	return status;
}

static enum answer admit(struct replica *replica, const struct caller *caller,
                         const struct record *record, size_t step, bool sought)
{
	static const struct fanout_kind announcing = { .take = take_receipt,
		                                       .finish = finish,
		                                       .destroy = free_admission };
	struct core *core = replica_core(replica);
	name_hash_t name = name_hash_of(&record->id, record->kind == RECORD_EVENT);
	bool known = !sought && is_known(replica, record, name);
	enum store_status status = store_guest(replica, record);

	if (status != STORE_OK)
		return answer_of_store(status);

	struct admission *admission = mem_alloc(sizeof(*admission));

	*admission = (struct admission){ .table = table_hold(replica->table),
		                         .shard = replica->shard,
		                         .caller = *caller,
		                         .name = name,
		                         .listed = replica->host != NULL };
	fanout_start(&admission->fanout, &announcing, core, MESSAGE_ANNOUNCE);
	if (replica->host)
		LIST_INSERT_HEAD(&replica->host->admissions, admission, entry);
	if (!known)
		announce(admission, replica, step);
	store_await(core->store, &admission->commit, take_commit, admission);
	return ANSWER_OK;
}

/* A request that is sent again must not be refused for the room that it took the first time. */
static bool has_already(struct table *table, const struct record *record)
{
	struct record mine;
	uint8_t key[KEY_MAX];

	return table_store_peek(table->local, &record->id, &mine, key) &&
	       record_compare(&mine, record) >= 0;
}

/* OK means that the answer will follow. */
static enum answer consider(struct table *table, unsigned shard, const struct caller *caller,
                            const struct record *record, size_t step, bool sought)
{
	if (table->placement->shard_of(table, record->id.slot) != shard || table_is_meta(table))
		return ANSWER_BROKEN;
	if (!has_already(table, record) && !host_has_room(table, record_size(record)))
		return ANSWER_FULL;
	if (replica_awaits_routing(table, shard))
		return ANSWER_LATER;

	struct replica *replica = replica_open(table, shard, true);

	return replica_keeps(replica, record) ? ANSWER_FULL
	                                      : admit(replica, caller, record, step, sought);
}

void admit_serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	struct request_head head = request_head_read(in);
	uint8_t flags = cursor_u8(in);
	size_t step = cursor_bounded(in, UINT32_MAX);
	uint64_t size = flags & OFFLOAD_ENQUIRY ? cursor_bounded(in, UINT32_MAX) : 0;
	struct record record = flags & OFFLOAD_ENQUIRY ? (struct record){ 0 } : record_read(in);

	if (in->failed || fanouts_exhausted(core))
		return;

	struct table *table = request_head_accept_call(core, &head, caller);

	if (!table)
		return;
	if (flags & OFFLOAD_ENQUIRY) {
		answer_caller(core, caller, host_has_room(table, size) ? ANSWER_OK : ANSWER_FULL);
		return;
	}

	enum answer answer = guard_check(table, &record) != PROOF_GOOD
	                             ? ANSWER_BROKEN
	                             : consider(table, head.shard, caller, &record, step,
	                                        flags & OFFLOAD_SOUGHT);

	if (answer != ANSWER_OK)
		answer_caller(core, caller, answer);
}
