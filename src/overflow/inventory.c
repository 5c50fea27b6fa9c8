#include "overflow/inventory.h"

#include "base/memory.h"
#include "overflow/partner.h"

/* Of one source at a time, so that the lists of HOSTS_MAX of them fit in memory. */
#define LISTED_MAX 64

#define INVENTORY_TIMEOUT (30 * SECOND)

static int compare_sources(const void *first, const void *second)
{
	const struct inventory_source *a = first, *b = second;

	if (a->hosting != b->hosting)
		return COMPARE(a->hosting, b->hosting);
	if (!a->stripes != !b->stripes)
		return COMPARE(!a->stripes, !b->stripes);
	return COMPARE(a->address.id, b->address.id);
}

void inventory_init(struct inventory *inventory, struct replica *replica, void (*ready)(void *arg),
                    void *arg)
{
	const struct partner *partner;

	*inventory = (struct inventory){ .replica = replica };
	join_init(&inventory->calls, ready, arg);
	inventory->sources =
		mem_alloc((replica->partner_count + 1) * sizeof(struct inventory_source));
	inventory->sources[inventory->count++] =
		(struct inventory_source){ .address = route_self(replica_core(replica)->route),
		                           .stripes = replica->stripes,
		                           .primary = true,
		                           .full = replica->pull.full_backoff > 0 };
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->their_token == 0 || !partner_in_ask_set(partner, ALL_STRIPES))
			continue;
		inventory->sources[inventory->count++] = (struct inventory_source){
			.address = partner->address,
			.token = partner->their_token,
			.stripes = partner->stripes,
			.primary = partner->holder && !partner_is_secondary(partner),
			.full = partner->full,
			.hosting = partner_is_host(partner),
			.unwanted = partner->overflow->unwanted,
		};
	}
	qsort(inventory->sources, inventory->count, sizeof(struct inventory_source),
	      compare_sources);
	for (size_t i = 0; i < inventory->count; i++) {
		inventory->sources[i].inventory = inventory;
		inventory->sources[i].rest = replica->range;
		inventory->sources[i].more = true;
	}
}

void inventory_free(struct inventory *inventory)
{
	for (size_t i = 0; i < inventory->count; i++) {
		call_cancel(&inventory->sources[i].call);
		buf_free(&inventory->sources[i].listed);
		buf_free(&inventory->sources[i].obsolete);
		buf_free(&inventory->sources[i].surplus);
	}
	free(inventory->sources);
	*inventory = (struct inventory){ 0 };
}

static struct buf *begin_request(struct inventory_source *source, enum message_type type)
{
	struct replica *replica = source->inventory->replica;
	struct buf *out = call_begin(&source->call, replica_core(replica), type);

	request_head_write(out, replica->table, replica->shard, false);
	return out;
}

static void scan(struct inventory_source *source, const struct query *query, call_done *done,
                 void *arg)
{
	struct buf *out = begin_request(source, MESSAGE_SCAN);

	buf_put_u32(out, source->token);
	query_write(out, query);
	call_send(&source->call, source->address, INVENTORY_TIMEOUT, done, arg);
}

void inventory_fetch(struct inventory_source *source, call_done *done, void *arg)
{
	struct query query = { .range = { source->copy.id, source->copy.id },
		               .with_keys = true,
		               .with_values = true };

	scan(source, &query, done, arg);
}

/* A sync sorts out whatever made it fail. */
static void end_call(struct inventory_source *source, bool failed)
{
	struct inventory *inventory = source->inventory;
	struct partner *partner =
		failed ? replica_find(inventory->replica, source->address.id) : NULL;

	if (partner)
		partner_renew(partner);
	inventory->failed |= failed;
	join_leave(&inventory->calls);
}

static void take_list(void *arg, enum call_end end, struct cursor *reply)
{
	struct inventory_source *source = arg;
	bool served = end == CALL_ANSWERED && cursor_u8(reply) == ANSWER_OK;
	struct page page = page_read(reply);

	served &= !reply->failed && (!page.more || range_has(&source->rest, &page.until));
	source->listed.size = 0;
	if (served)
		buf_put(&source->listed, page.records);
	source->unread = cursor_of(buf_bytes(&source->listed));
	source->more = served && page.more && range_pass(&source->rest, &page.until, true);
	end_call(source, !served);
}

static void take_receipt(void *arg, enum call_end end, struct cursor *reply)
{
	end_call(arg, end != CALL_ANSWERED || cursor_u8(reply) != ANSWER_OK);
}

static void send_releases(struct inventory_source *source)
{
	if (source->obsolete.size + source->surplus.size == 0)
		return;

	struct buf *out = begin_request(source, MESSAGE_RELEASE);

	buf_put_blob(out, buf_bytes(&source->obsolete));
	buf_put_blob(out, buf_bytes(&source->surplus));
	source->obsolete.size = source->surplus.size = 0;
	join_add(&source->inventory->calls);
	call_send(&source->call, source->address, INVENTORY_TIMEOUT, take_receipt, source);
}

static bool has_run_dry(const struct inventory_source *source)
{
	return source->more && !cursor_more(&source->unread);
}

/* Notes each source's next record, and returns the one that comes first, or NULL. */
static const struct record *look_ahead(struct inventory *inventory)
{
	const struct record *first = NULL;

	for (size_t i = 0; i < inventory->count; i++) {
		struct inventory_source *source = &inventory->sources[i];

		if (source->has)
			record_read(&source->unread);
		source->has = false;
		if (!cursor_more(&source->unread))
			continue;

		struct cursor in = source->unread;

		source->copy = record_read(&in);
		if (!first || id_compare(&source->copy.id, &first->id) > 0)
			first = &source->copy;
	}
	return first;
}

enum inventory_step inventory_next(struct inventory *inventory)
{
	const struct record *first = look_ahead(inventory);
	struct inventory_source *end = inventory->sources + inventory->count, *source;
	bool dry = false;

	if (inventory->failed)
		return INVENTORY_END;
	for (source = inventory->sources; source < end; source++)
		dry |= has_run_dry(source);
	for (source = inventory->sources; source < end; source++) {
		if (first && !dry) {
			source->has = cursor_more(&source->unread) &&
			              id_compare(&source->copy.id, &first->id) == 0;
			continue;
		}
		send_releases(source);
		if (has_run_dry(source) && !call_running(&source->call)) {
			join_add(&inventory->calls);
			scan(source,
			     &(struct query){
				     .range = source->rest, .reverse = true, .limit = LISTED_MAX },
			     take_list, source);
		}
	}
	return inventory->calls.pending > 0 ? INVENTORY_WAIT
	       : first                      ? INVENTORY_RECORD
	                                    : INVENTORY_END;
}
