/*
 * Finds what two digests differ in. A node outlines a span of slots: with a list of its records if
 * they are few, and otherwise with a digest for each sixteenth. A neighbour sends what the list
 * lacks, or outlines the pieces that differ in its turn. No step remembers the last, so any may be
 * lost, and every neighbour gains from it.
 */
#include "placement/gossip/internal.h"

/* While news is on its way digests differ anyway, so it waits a little for quiet. */
#define QUIET_TIME (200 * MILLISECOND)
#define GAP_MIN    (200 * MILLISECOND)
#define GAP_BUSY   (2 * SECOND)

struct sketch {
	struct span span;
	uint64_t pieces[SPAN_FANOUT];
	uint64_t list[LISTED_MAX];
	size_t count; /* the list is whole if this is at most LISTED_MAX */
};

struct comparison {
	struct gossip *gossip;
	uint64_t theirs[LISTED_MAX];
	size_t their_count, common;
};

static size_t find_wanted(const struct reconcile *reconcile, struct span span)
{
	size_t i = 0;

	while (i < reconcile->wanted_count && (reconcile->wanted[i].span.first != span.first ||
	                                       reconcile->wanted[i].span.depth != span.depth))
		i++;
	return i;
}

static void want(struct gossip *gossip, struct span span, bool reply)
{
	struct reconcile *reconcile = &gossip->reconcile;
	size_t index = find_wanted(reconcile, span);

	if (index == SPANS_MAX)
		return;
	reconcile->wanted_count += index == reconcile->wanted_count;
	reconcile->wanted[index] = (struct wanted_outline){ span, reply };
	sender_wake(gossip);
}

static void unwant(struct reconcile *reconcile, struct span span)
{
	size_t index = find_wanted(reconcile, span);

	if (index < reconcile->wanted_count)
		reconcile->wanted[index] = reconcile->wanted[--reconcile->wanted_count];
}

void reconcile_begin(struct gossip *gossip)
{
	usec_t now = gossip_now(gossip);
	bool busy = now - gossip->changed_at < QUIET_TIME || gossip->sender.push_count > 0;

	if (now - gossip->reconcile.began_at < (busy ? GAP_BUSY : GAP_MIN))
		return;
	gossip->reconcile.began_at = now;
	want(gossip, (struct span){ 0 }, false);
}

static bool add_to_sketch(void *arg, const struct record *record)
{
	struct sketch *sketch = arg;
	uint64_t print = fingerprint(record);

	if (sketch->count < LISTED_MAX)
		sketch->list[sketch->count] = print;
	sketch->count++;
	sketch->pieces[span_piece_of(sketch->span, record->id.slot)] ^= print;
	return true;
}

static void summarize(struct gossip *gossip, struct span span, struct sketch *sketch)
{
	size_t total = digest_total(gossip).count;

	*sketch = (struct sketch){ .span = span };
	if (span.depth > 0 || total <= LISTED_MAX) {
		digest_each(gossip, span, add_to_sketch, sketch);
		return;
	}
	sketch->count = total;
	for (unsigned i = 0; i < SPAN_FANOUT; i++)
		sketch->pieces[i] = digest_piece(gossip, i).hash;
}

static bool write_outline(struct gossip *gossip, const struct wanted_outline *wanted,
                          struct buf *rumour, size_t head_size)
{
	struct buf words = { 0 };
	struct sketch sketch;

	summarize(gossip, wanted->span, &sketch);

	bool split = sketch.count > LISTED_MAX && wanted->span.depth < SPAN_DEPTH_MAX;
	struct part part = { .type = wanted->reply ? PART_LIST_REPLY : PART_LIST };

	if (split)
		part.type = PART_SPLIT;
	for (size_t i = 0; i < (split ? SPAN_FANOUT : MIN(sketch.count, LISTED_MAX)); i++)
		buf_put_u64(&words, split ? sketch.pieces[i] : sketch.list[i]);
	part.outline = (struct outline){ wanted->span, buf_bytes(&words) };

	bool added = sender_add(rumour, head_size, &part);

	buf_free(&words);
	return added;
}

void reconcile_write(struct gossip *gossip, struct buf *rumour, size_t head_size)
{
	struct reconcile *reconcile = &gossip->reconcile;

	while (reconcile->wanted_count > 0 &&
	       write_outline(gossip, &reconcile->wanted[reconcile->wanted_count - 1], rumour,
	                     head_size))
		reconcile->wanted_count--;
}

static void hear_split(struct gossip *gossip, const struct outline *outline)
{
	struct cursor in = cursor_of(outline->words);
	struct sketch sketch;

	/* The pieces will say more; and if none differs, this node would only repeat it. */
	unwant(&gossip->reconcile, outline->span);
	summarize(gossip, outline->span, &sketch);
	for (unsigned i = 0; i < SPAN_FANOUT; i++) {
		if (cursor_u64(&in) != sketch.pieces[i])
			want(gossip, span_piece(outline->span, i), false);
	}
}

static bool push_if_missing(void *arg, const struct record *record)
{
	struct comparison *comparison = arg;
	uint64_t print = fingerprint(record);

	for (size_t i = 0; i < comparison->their_count; i++) {
		if (comparison->theirs[i] == print) {
			comparison->common++;
			return true;
		}
	}
	return sender_push(comparison->gossip, &record->id, false);
}

/* A reply gets none, or two nodes that are both full would go on for ever. */
static void hear_list(struct gossip *gossip, const struct outline *outline, bool is_reply)
{
	struct comparison comparison = { .gossip = gossip };

	for (struct cursor in = cursor_of(outline->words); cursor_more(&in);)
		comparison.theirs[comparison.their_count++] = cursor_u64(&in);
	digest_each(gossip, outline->span, push_if_missing, &comparison);
	if (comparison.common == comparison.their_count)
		unwant(&gossip->reconcile, outline->span);
	else if (!is_reply)
		want(gossip, outline->span, true);
}

void reconcile_hear(struct gossip *gossip, const struct part *part)
{
	if (part->type == PART_SPLIT)
		hear_split(gossip, &part->outline);
	else
		hear_list(gossip, &part->outline, part->type == PART_LIST_REPLY);
}
