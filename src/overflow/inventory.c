#include "overflow/inventory.h"

#include "base/memory.h"
#include "overflow/partner.h"

/* Of one witness at a time, so that the lists of HOSTS_MAX of them fit in memory. */
#define LISTED_MAX 64

#define MUSTER_PATIENCE (30 * SECOND)

static int compare_witnesses(const void *first, const void *second)
{
	const struct witness *a = first, *b = second;

	if (a->hosting != b->hosting)
		return COMPARE(a->hosting, b->hosting);
	if (!a->homes != !b->homes)
		return COMPARE(!a->homes, !b->homes);
	return COMPARE(a->address.id, b->address.id);
}

void muster_init(struct muster *muster, struct replica *replica, void (*ready)(void *arg),
                 void *arg)
{
	const struct partner *partner;

	*muster = (struct muster){ .replica = replica };
	join_init(&muster->calls, ready, arg);
	muster->witnesses = mem_alloc((replica->partner_count + 1) * sizeof(struct witness));
	muster->witnesses[muster->count++] =
		(struct witness){ .address = route_self(replica_place(replica)->route),
		                  .homes = replica->homes,
		                  .core = true,
		                  .full = replica->pull.hunger > 0 };
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->their_token == 0 || !partner_in_circle(partner, ALL_HOMES))
			continue;
		muster->witnesses[muster->count++] = (struct witness){
			.address = partner->address,
			.token = partner->their_token,
			.homes = partner->homes,
			.core = partner->holder && !partner_is_outer(partner),
			.full = partner->full,
			.hosting = partner_is_host(partner),
			.unwanted = partner->spill->unwanted,
		};
	}
	qsort(muster->witnesses, muster->count, sizeof(struct witness), compare_witnesses);
	for (size_t i = 0; i < muster->count; i++) {
		muster->witnesses[i].muster = muster;
		muster->witnesses[i].rest = replica->range;
		muster->witnesses[i].more = true;
	}
}

void muster_free(struct muster *muster)
{
	for (size_t i = 0; i < muster->count; i++) {
		call_cancel(&muster->witnesses[i].call);
		buf_free(&muster->witnesses[i].listed);
		buf_free(&muster->witnesses[i].obsolete);
		buf_free(&muster->witnesses[i].surplus);
	}
	free(muster->witnesses);
	*muster = (struct muster){ 0 };
}

static struct buf *begin_request(struct witness *witness, enum message_type type)
{
	struct replica *replica = witness->muster->replica;
	struct buf *out = call_begin(&witness->call, replica_place(replica), type);

	scope_write(out, replica->table, replica->shard, false);
	return out;
}

static void scan(struct witness *witness, const struct query *query, call_done *done, void *arg)
{
	struct buf *out = begin_request(witness, MESSAGE_SCAN);

	buf_put_u32(out, witness->token);
	query_write(out, query);
	call_send(&witness->call, witness->address, MUSTER_PATIENCE, done, arg);
}

void muster_fetch(struct witness *witness, call_done *done, void *arg)
{
	struct query query = { .range = { witness->copy.id, witness->copy.id },
		               .with_keys = true,
		               .with_values = true };

	scan(witness, &query, done, arg);
}

/* A greeting sorts out whatever made it fail. */
static void end_call(struct witness *witness, bool failed)
{
	struct muster *muster = witness->muster;
	struct partner *partner =
		failed ? replica_find(muster->replica, witness->address.id) : NULL;

	if (partner)
		partner_renew(partner);
	muster->failed |= failed;
	join_leave(&muster->calls);
}

static void take_list(void *arg, enum call_end end, struct cursor *reply)
{
	struct witness *witness = arg;
	bool served = end == CALL_ANSWERED && cursor_u8(reply) == ANSWER_OK;
	struct page page = page_read(reply);

	served &= !reply->failed && (!page.more || range_has(&witness->rest, &page.until));
	witness->listed.size = 0;
	if (served)
		buf_put(&witness->listed, page.records);
	witness->unread = cursor_of(buf_bytes(&witness->listed));
	witness->more = served && page.more && range_pass(&witness->rest, &page.until, true);
	end_call(witness, !served);
}

static void take_receipt(void *arg, enum call_end end, struct cursor *reply)
{
	end_call(arg, end != CALL_ANSWERED || cursor_u8(reply) != ANSWER_OK);
}

static void send_releases(struct witness *witness)
{
	if (witness->obsolete.size + witness->surplus.size == 0)
		return;

	struct buf *out = begin_request(witness, MESSAGE_RELEASE);

	buf_put_blob(out, buf_bytes(&witness->obsolete));
	buf_put_blob(out, buf_bytes(&witness->surplus));
	witness->obsolete.size = witness->surplus.size = 0;
	join_add(&witness->muster->calls);
	call_send(&witness->call, witness->address, MUSTER_PATIENCE, take_receipt, witness);
}

static bool has_run_dry(const struct witness *witness)
{
	return witness->more && !cursor_more(&witness->unread);
}

/* Notes each witness's next record, and returns the one that comes first, or NULL. */
static const struct record *look_ahead(struct muster *muster)
{
	const struct record *first = NULL;

	for (size_t i = 0; i < muster->count; i++) {
		struct witness *witness = &muster->witnesses[i];

		if (witness->has)
			record_read(&witness->unread);
		witness->has = false;
		if (!cursor_more(&witness->unread))
			continue;

		struct cursor in = witness->unread;

		witness->copy = record_read(&in);
		if (!first || id_compare(&witness->copy.id, &first->id) > 0)
			first = &witness->copy;
	}
	return first;
}

enum muster_turn muster_next(struct muster *muster)
{
	const struct record *first = look_ahead(muster);
	struct witness *end = muster->witnesses + muster->count, *witness;
	bool dry = false;

	if (muster->failed)
		return MUSTER_END;
	for (witness = muster->witnesses; witness < end; witness++)
		dry |= has_run_dry(witness);
	for (witness = muster->witnesses; witness < end; witness++) {
		if (first && !dry) {
			witness->has = cursor_more(&witness->unread) &&
			               id_compare(&witness->copy.id, &first->id) == 0;
			continue;
		}
		send_releases(witness);
		if (has_run_dry(witness) && !call_running(&witness->call)) {
			join_add(&muster->calls);
			scan(witness,
			     &(struct query){
				     .range = witness->rest, .reverse = true, .limit = LISTED_MAX },
			     take_list, witness);
		}
	}
	return muster->calls.pending > 0 ? MUSTER_WAIT : first ? MUSTER_RECORD : MUSTER_END;
}
