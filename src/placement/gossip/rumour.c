#include "placement/gossip/rumour.h"

#include "placement/gossip/gossip.h"
#include "request/request.h"

#define SLOT_BITS 64
#define WORD_SIZE 8

/* Generous: they only keep sums from overflowing. */
#define OVERSIZED_MAX 1000
#define ACTIVE_MAX    3600

bool record_is_item(const struct record *record)
{
	return record->kind != RECORD_EVENT &&
	       record->key.size + record->value.size <= GOSSIP_ITEM_MAX;
}

static uint64_t span_mask(struct span span)
{
	return UINT64_MAX >> SPAN_BITS * span.depth;
}

static unsigned piece_shift(struct span span)
{
	return SLOT_BITS - SPAN_BITS * (span.depth + 1);
}

struct id_range span_range(struct span span)
{
	return range_of_slots(span.first, span.first | span_mask(span));
}

struct span span_piece(struct span span, unsigned index)
{
	return (struct span){ span.first | (uint64_t)index << piece_shift(span), span.depth + 1 };
}

unsigned span_piece_of(struct span span, uint64_t slot)
{
	return (unsigned)(slot >> piece_shift(span)) % SPAN_FANOUT;
}

void rumour_write(struct buf *out, const struct rumour *rumour)
{
	buf_put_blob(out, bytes_of_string(rumour->table));
	buf_put_blob(out, rumour->definition);
	buf_put_u8(out, (uint8_t)rumour->flags);
	buf_put_u64(out, rumour->digest);
	if (rumour->flags & RUMOUR_SAMPLED) {
		buf_put_varint(out, rumour->oversized_for);
		buf_put_varint(out, (uint64_t)(rumour->active_for / SECOND));
		buf_put_u8(out, (uint8_t)rumour->overload);
	}
	buf_put(out, rumour->parts);
}

void part_write(struct buf *out, const struct part *part)
{
	buf_put_u8(out, (uint8_t)part->type);
	if (part->type == PART_RECORD) {
		record_write(out, &part->record); /* which is a blob already */
		return;
	}

	size_t start = out->size;

	if (part->type == PART_QUESTION) {
		buf_put_u64(out, part->question.id);
		buf_put_varint(out, part->question.hops);
		buf_put_u64(out, part->question.digest);
		query_write(out, &part->question.query);
	} else {
		buf_put_varint(out, part->outline.span.depth);
		buf_put_u64(out, part->outline.span.first);
		buf_put(out, part->outline.words);
	}
	buf_wrap_blob(out, start);
}

static struct outline read_outline(struct cursor *in, bool split)
{
	struct outline outline;

	outline.span.depth = cursor_bounded(in, split ? SPAN_DEPTH_MAX - 1 : SPAN_DEPTH_MAX);
	outline.span.first = cursor_u64(in);
	outline.words = cursor_take(in, in->rest.size);

	size_t count = outline.words.size / WORD_SIZE;

	if (outline.span.first & span_mask(outline.span) || outline.words.size % WORD_SIZE != 0 ||
	    (split ? count != SPAN_FANOUT : count > LISTED_MAX))
		cursor_fail(in);
	return outline;
}

static struct question read_question(struct cursor *in)
{
	struct question question;

	question.id = cursor_u64(in);
	question.hops = cursor_bounded(in, REQUEST_HOPS_MAX - 1);
	question.digest = cursor_u64(in);
	question.query = query_read(in);
	if (question.query.reverse || question.query.summarize)
		cursor_fail(in);
	return question;
}

struct part part_read(struct cursor *in)
{
	uint8_t type = cursor_u8(in);
	struct part part = { .type = (enum part_type)MIN(type, PART_UNKNOWN) };

	if (part.type == PART_RECORD) {
		part.record = record_read(in);
		if (!record_is_item(&part.record))
			part.type = PART_UNKNOWN;
		return part;
	}

	struct cursor body = cursor_of(cursor_blob(in, SIZE_MAX));

	if (part.type == PART_QUESTION)
		part.question = read_question(&body);
	else if (part.type != PART_UNKNOWN)
		part.outline = read_outline(&body, part.type == PART_SPLIT);
	if (body.failed)
		cursor_fail(in);
	return part;
}

bool rumour_read(struct rumour *rumour, struct bytes message)
{
	struct cursor in = cursor_of(message);

	*rumour = (struct rumour){ 0 };
	cursor_string(&in, rumour->table, sizeof(rumour->table));
	rumour->definition = cursor_blob(&in, DEFINITION_SIZE_MAX);
	rumour->flags = cursor_u8(&in);
	rumour->digest = cursor_u64(&in);
	if (rumour->flags & RUMOUR_SAMPLED) {
		rumour->oversized_for = cursor_bounded(&in, OVERSIZED_MAX);
		rumour->active_for = cursor_bounded(&in, ACTIVE_MAX) * SECOND;
		rumour->overload = cursor_u8(&in);
	}
	rumour->parts = in.rest;
	while (cursor_more(&in))
		part_read(&in);
	return !in.failed && rumour->table[0] != '\0';
}
