/*
 * The digest that neighbours compare, kept up to date so that a rumour costs no scan. What has
 * expired is left out: every node sees to that by itself, and may forget it when it likes.
 */
#include "base/hash.h"
#include "placement/gossip/internal.h"
#include "store/scan.h"

/* However often values expire, a piece is counted again only after this long for each row. */
#define REST_PER_ROW (MILLISECOND / 5)

static const struct span everything = { 0, 0 };

uint64_t fingerprint(const struct record *record)
{
	uint64_t name = hash_add(record->id.slot, record->id.check);

	return hash_add(hash_add(name, record->version.clock), record->version.node);
}

static bool is_covered(const struct gossip *gossip, const struct record *record)
{
	return record_is_item(record) && (record->kind == RECORD_DELETED ||
	                                  (record->kind == RECORD_VALUE && !is_sampled(gossip)));
}

static void sum_add(struct sum *sum, struct sum more)
{
	sum->hash ^= more.hash;
	sum->count += more.count;
}

static void enter(struct piece_sums *sums, const struct record *record, bool removed, usec_t now)
{
	struct sum *sum = record->kind == RECORD_VALUE ? &sums->values : &sums->deletes;

	if (!record_is_item(record) || record->kind == RECORD_EXPIRED)
		return;
	sum->hash ^= fingerprint(record);
	sum->count = removed ? sum->count - (sum->count > 0) : sum->count + 1;
	if (record->ttl != NEVER)
		sums->good_until = MIN(sums->good_until, now + record->ttl);
}

static const struct piece_sums *current_sums(struct gossip *gossip, unsigned piece)
{
	struct piece_sums *sums = &gossip->items.sums[piece];
	usec_t now = gossip_now(gossip), rest = 0;

	if (now < sums->good_until)
		return sums;
	*sums = (struct piece_sums){ .good_until = NEVER };
	if (table_store_is_empty(gossip->table->local))
		return sums;

	struct id_range range = span_range(span_piece(everything, piece));
	struct record record;
	struct scan scan;

	scan_start(&scan, gossip->table->local, &range, false, VALUE_MAX);
	for (; scan_next(&scan, &record); rest += REST_PER_ROW)
		enter(sums, &record, false, now);
	sums->good_until = scan_end(&scan) ? MAX(sums->good_until, now + rest) : now + SECOND;
	return sums;
}

void digest_replace(struct gossip *gossip, const struct record *old, const struct record *record)
{
	struct piece_sums *sums = &gossip->items.sums[span_piece_of(everything, record->id.slot)];

	if (old)
		enter(sums, old, true, gossip_now(gossip));
	enter(sums, record, false, gossip_now(gossip));
}

void digest_forget(struct gossip *gossip)
{
	memset(gossip->items.sums, 0, sizeof(gossip->items.sums));
}

void digest_doubt_time(struct gossip *gossip)
{
	for (unsigned i = 0; i < SPAN_FANOUT; i++) {
		if (gossip->items.sums[i].good_until != NEVER)
			gossip->items.sums[i].good_until = 0;
	}
}

size_t digest_stored_values(struct gossip *gossip)
{
	size_t count = 0;

	for (unsigned i = 0; i < SPAN_FANOUT; i++)
		count += current_sums(gossip, i)->values.count;
	return count;
}

/* A whole table's cache has what the table store had no room for. */
static bool each_cached(struct gossip *gossip, struct span span,
                        bool (*visit)(void *arg, const struct record *record), void *arg)
{
	const struct cache *cache = &gossip->items.cache;
	struct id_range range = span_range(span);

	if (is_sampled(gossip))
		return true;
	for (size_t i = cache_seek(cache, &range.first); i < cache->count; i++) {
		struct record record = entry_record(cache->entries[i], gossip_now(gossip));

		if (!range_has(&range, &record.id))
			break;
		if (is_covered(gossip, &record) && !visit(arg, &record))
			return false;
	}
	return true;
}

void digest_each(struct gossip *gossip, struct span span,
                 bool (*visit)(void *arg, const struct record *record), void *arg)
{
	struct id_range range = span_range(span);
	struct record record;
	struct scan scan;

	if (!each_cached(gossip, span, visit, arg))
		return;
	scan_start(&scan, gossip->table->local, &range, false, VALUE_MAX);
	while (scan_next(&scan, &record)) {
		if (is_covered(gossip, &record) && !visit(arg, &record))
			break;
	}
	scan_end(&scan);
}

static bool add_to_sum(void *arg, const struct record *record)
{
	sum_add(arg, (struct sum){ fingerprint(record), 1 });
	return true;
}

struct sum digest_piece(struct gossip *gossip, unsigned piece)
{
	const struct piece_sums *sums = current_sums(gossip, piece);
	struct sum sum = sums->deletes;

	if (!is_sampled(gossip))
		sum_add(&sum, sums->values);
	each_cached(gossip, span_piece(everything, piece), add_to_sum, &sum);
	return sum;
}

struct sum digest_total(struct gossip *gossip)
{
	struct sum sum = { 0 };

	for (unsigned i = 0; i < SPAN_FANOUT; i++)
		sum_add(&sum, digest_piece(gossip, i));
	return sum;
}
