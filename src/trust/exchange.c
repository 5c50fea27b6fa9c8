/*
 * Spreading the list between neighbours. A node announces its state when it meets one, and after
 * each change, with the change itself if that is small. One whose digest still differs then pulls
 * the buckets that do, a page at a time. Links are reliable, so nothing is sent while all is still.
 */
#include "base/hash.h"
#include "trust/internal.h"

/* Definitions have the last, so that the entries of their signers come first. */
#define BUCKETS       64
#define ENTRY_BUCKETS 56

#define FRESH_MAX  4
#define PAGE_ITEMS 16 /* each takes a signature check */

#define DELAY        (10 * MILLISECOND)
#define RETRY        (300 * MILLISECOND)
#define PULL_TIMEOUT (5 * SECOND)
#define TRIES        20 /* of pulls and knocks, after one announcement */

#define LAG_TIME (10 * SECOND)

/* The numbers are on the wire. */
enum {
	EXCHANGE_ANNOUNCE,
	EXCHANGE_PULL,
	EXCHANGE_PAGE,
};

enum {
	ITEM_ENTRY,
	ITEM_DEFINITION,
};

/* An entry or a definition. */
struct item {
	uint64_t hash;
	size_t bucket;
	bool *fresh;
	const struct list_entry *entry;
	const struct signed_definition *definition;
};

/* Takes the item at `index`, or the next that counts, and moves on. */
static bool next_item(const struct trust *trust, size_t *index, struct item *item)
{
	while (*index < trust->member_count && trust->members[*index]->stale)
		++*index;

	size_t at = (*index)++;

	if (at < trust->member_count) {
		struct member *member = trust->members[at];
		const uint8_t *key = member->entry.identity.key.bytes;
		struct cursor signature = cursor_of(bytes_of(member->entry.signature, 8));

		*item = (struct item){ cursor_u64(&signature),
			               (size_t)(key[0] << 8 | key[1]) % ENTRY_BUCKETS,
			               &member->fresh, &member->entry, NULL };
		return true;
	}
	at -= trust->member_count;
	if (at >= trust->definition_count)
		return false;

	struct signed_definition *definition = &trust->definitions[at];
	uint64_t name = hash_bytes(bytes_of_string(definition->table));

	*item = (struct item){ hash_bytes(buf_bytes(&definition->encoded)),
		               ENTRY_BUCKETS + (size_t)(name % (BUCKETS - ENTRY_BUCKETS)),
		               &definition->fresh, NULL, definition };
	return true;
}

static void write_item(struct buf *out, const struct item *item)
{
	buf_put_u8(out, item->entry ? ITEM_ENTRY : ITEM_DEFINITION);
	if (item->entry) {
		list_entry_write(out, item->entry);
	} else {
		buf_put_blob(out, bytes_of_string(item->definition->table));
		buf_put_blob(out, buf_bytes(&item->definition->encoded));
	}
}

/* It stops at a forgery, so that one message costs one vain check. */
static void take_items(struct trust *trust, struct cursor *in)
{
	char table[TABLE_TEXT_MAX];

	while (cursor_more(in)) {
		if (cursor_u8(in) == ITEM_ENTRY) {
			struct list_entry entry = list_entry_read(in);

			if (in->failed || list_take(trust, &entry) == ENTRY_FORGED)
				return;
			continue;
		}
		cursor_string(in, table, sizeof(table));

		struct bytes encoded = cursor_blob(in, SIZE_MAX);

		if (!in->failed)
			trust->hooks->offer_definition(trust->core, table, encoded);
	}
}

static uint64_t sum_up(const struct trust *trust, uint32_t buckets[BUCKETS])
{
	uint64_t digest = 0;
	struct item item;

	memset(buckets, 0, BUCKETS * sizeof(*buckets));
	for (size_t i = 0; next_item(trust, &i, &item);) {
		digest ^= item.hash;
		buckets[item.bucket] ^= (uint32_t)item.hash;
	}
	return digest;
}

struct list_state state_of(const struct trust *trust)
{
	struct cursor label = cursor_of(bytes_of(trust->label, LABEL_SIZE));

	return (struct list_state){ .authority = key_fingerprint(&trust->authority),
		                    .label = cursor_u64(&label),
		                    .key = keys_rank(trust) };
}

static struct list_state whole_state(const struct trust *trust)
{
	struct list_state state = state_of(trust);
	uint32_t buckets[BUCKETS];

	state.digest = sum_up(trust, buckets);
	return state;
}

void state_write(struct buf *out, const struct list_state *state)
{
	buf_put_u64(out, state->authority);
	buf_put_u64(out, state->label);
	buf_put_u64(out, state->key);
}

struct list_state state_read(struct cursor *in)
{
	struct list_state state = { .authority = cursor_u64(in) };

	state.label = cursor_u64(in);
	state.key = cursor_u64(in);
	return state;
}

/* Takes the body's contents. */
static bool send_message(struct neighbour *to, uint8_t kind, const struct list_state *state,
                         struct buf *body)
{
	struct buf head = { 0 };

	buf_put_u8(&head, WIRE_TRUST_MESSAGE);
	buf_put_u8(&head, kind);
	state_write(&head, state);
	buf_put_u64(&head, state->digest);

	bool sent = wire_send(to, buf_bytes(&head), buf_bytes(body));

	buf_free(&head);
	buf_free(body);
	return sent;
}

static void pull(struct trust *trust, struct neighbour *from, size_t first)
{
	struct list_state state = state_of(trust);
	uint32_t buckets[BUCKETS];
	struct buf body = { 0 };

	state.digest = sum_up(trust, buckets);
	buf_put_varint(&body, first);
	for (size_t i = first; i < BUCKETS; i++)
		buf_put_u32(&body, buckets[i]);
	trust->pulling = from->id;
	trust->pulled_from = first;
	trust->pull_deadline = core_now(trust->core) + PULL_TIMEOUT + 4 * wire_lag(trust->wire);
	send_message(from, EXCHANGE_PULL, &state, &body);
}

static void serve_pull(struct trust *trust, struct neighbour *to, struct cursor *in)
{
	struct list_state state = state_of(trust);
	size_t bucket = cursor_bounded(in, BUCKETS), count = 0;
	struct buf items = { 0 }, body = { 0 };
	uint32_t buckets[BUCKETS];
	struct item item;

	state.digest = sum_up(trust, buckets);
	for (; bucket < BUCKETS && count < PAGE_ITEMS; bucket++) {
		if (cursor_u32(in) == buckets[bucket])
			continue;
		for (size_t i = 0; next_item(trust, &i, &item);) {
			if (item.bucket == bucket) {
				write_item(&items, &item);
				count++;
			}
		}
	}
	buf_put_varint(&body, bucket);
	buf_put(&body, buf_bytes(&items));
	buf_free(&items);
	send_message(to, EXCHANGE_PAGE, &state, &body);
}

/* Leaves them out if they are many. */
static void write_fresh(struct trust *trust, struct buf *out)
{
	size_t count = 0;
	struct item item;

	for (size_t i = 0; next_item(trust, &i, &item);) {
		if (*item.fresh && ++count <= FRESH_MAX)
			write_item(out, &item);
		*item.fresh = false;
	}
	if (count > FRESH_MAX)
		out->size = 0;
}

static void announce(struct trust *trust, const struct list_state *own)
{
	struct buf fresh = { 0 };

	write_fresh(trust, &fresh);
	for (struct neighbour *each = wire_first(trust->wire); each; each = wire_next(each)) {
		const struct list_state *its = &each->list.told;
		struct item handover = { .entry = list_handover_from(trust, its->authority) };
		struct buf body = { 0 };

		each->list.owed &= memcmp(its, own, sizeof(*own)) != 0 && each->level > LEVEL_0_1;
		if (!each->list.owed)
			continue;
		if (handover.entry)
			write_item(&body, &handover);
		else if (its->digest != own->digest)
			buf_put(&body, buf_bytes(&fresh));
		each->list.owed = !send_message(each, EXCHANGE_ANNOUNCE, own, &body);
		if (each->list.owed)
			timer_start_within(&trust->step, RETRY);
	}
	buf_free(&fresh);
}

static const struct member *member_of(const struct trust *trust, const struct neighbour *neighbour)
{
	for (size_t i = 0; i < trust->member_count; i++) {
		if (member_is_admitted(trust->members[i]) &&
		    trust->members[i]->entry.identity.id_prefix == prefix_of_id(neighbour->id))
			return trust->members[i];
	}
	return NULL;
}

/* Of the neighbours that have a better key, knocks at the one that was tried least. */
static void ask_for_key(struct trust *trust, const struct list_state *own)
{
	struct neighbour *best = NULL;

	for (struct neighbour *each = wire_first(trust->wire); each; each = wire_next(each)) {
		if (each->list.told.label == own->label && each->list.told.key < own->key &&
		    each->list.tries < (best ? best->list.tries : TRIES))
			best = each;
	}
	if (!member_is_admitted(trust->own))
		return;
	if (own->key == NO_KEY && wire_first(trust->wire) && !timer_running(&trust->wait))
		keys_review(trust);
	if (!best)
		return;
	if (core_now(trust->core) >= trust->ask_from) {
		best->list.tries++;
		trust->ask_from =
			core_now(trust->core) + RETRY * best->list.tries + wire_lag(trust->wire);
		knock_at(trust, best->link, best->mac, member_of(trust, best));
	}
	timer_start_within(&trust->step, trust->ask_from - core_now(trust->core));
}

static void start_pull(struct trust *trust, const struct list_state *own)
{
	for (struct neighbour *each = wire_first(trust->wire); each; each = wire_next(each)) {
		const struct list_state *its = &each->list.told;

		each->list.has_news &= its->authority == own->authority &&
		                       its->digest != own->digest && its->digest != 0;
		if (each->list.has_news && !trust->pulling) {
			each->list.has_news = false;
			pull(trust, each, 0);
		}
	}
}

static void step(void *arg)
{
	struct trust *trust = arg;
	struct list_state own = whole_state(trust);
	struct neighbour *source = wire_find(trust->wire, trust->pulling);

	if (!source || core_now(trust->core) >= trust->pull_deadline) {
		if (source)
			source->list.has_news = ++source->list.tries < TRIES;
		trust->pulling = 0;
	}
	/* News of a revocation goes on with its key, or every node would draw one. */
	if (!trust->pulling && !(timer_running(&trust->wait) && member_is_admitted(trust->own)))
		announce(trust, &own);
	start_pull(trust, &own);
	if (trust->pulling)
		timer_start_within(&trust->step, trust->pull_deadline - core_now(trust->core));
	ask_for_key(trust, &own);
}

void exchange_input(void *arg, struct neighbour *from, struct bytes message)
{
	struct trust *trust = arg;
	struct cursor in = cursor_of(message);

	cursor_u8(&in);

	uint8_t kind = cursor_u8(&in);
	struct list_state told = state_read(&in);

	told.digest = cursor_u64(&in);
	if (in.failed)
		return;
	from->list.told = told;
	from->list.owed |= list_handover_from(trust, told.authority) != NULL;
	timer_start_within(&trust->step, DELAY);
	if (kind == EXCHANGE_ANNOUNCE) {
		from->list.has_news = true;
		from->list.tries = 0;
		take_items(trust, &in);
	} else if (kind == EXCHANGE_PULL) {
		serve_pull(trust, from, &in);
	} else if (kind == EXCHANGE_PAGE && from->id == trust->pulling) {
		size_t next = cursor_bounded(&in, BUCKETS);
		bool onward = next > trust->pulled_from && next < BUCKETS;

		take_items(trust, &in);
		trust->pulling = 0;
		if (onward && whole_state(trust).digest != told.digest)
			pull(trust, from, next);
	}
}

void exchange_meet(void *arg, struct neighbour *neighbour)
{
	struct trust *trust = arg;

	neighbour->list.owed = true;
	timer_start_within(&trust->step, DELAY);
}

void exchange_announce(struct trust *trust)
{
	for (struct neighbour *each = wire_first(trust->wire); each; each = wire_next(each))
		exchange_meet(trust, each);
}

bool trust_may_lag(const struct core *core)
{
	const struct trust *trust = core->trust;

	return trust->pulling ||
	       core_now(core) <
	               MAX(trust->changed_at, MAX(core->met_at, core->gained_at)) + LAG_TIME;
}

void exchange_init(struct trust *trust)
{
	timer_init(&trust->step, trust->core->timers, step, trust);
}
