#include "wire/inbox.h"

#include "base/memory.h"

struct partial {
	LIST_ENTRY(partial) entry;
	uint16_t message;
	uint32_t total;
	size_t filled;
	uint8_t data[];
};

void inbox_init(struct inbox *inbox, size_t *used)
{
	*inbox = (struct inbox){ 0 };
	inbox->used = used;
}

static void free_partial(struct inbox *inbox, struct partial *partial)
{
	*inbox->used -= sizeof(*partial) + partial->total;
	free(partial);
}

void inbox_clear(struct inbox *inbox)
{
	struct partial *partial, *next;

	LIST_FOREACH_SAFE (partial, &inbox->partials, entry, next)
		free_partial(inbox, partial);
	LIST_INIT(&inbox->partials);
}

/* Finds or starts the piece's message. NULL if there is no room. */
static struct partial *partial_for(struct inbox *inbox, const struct piece *piece)
{
	size_t limit = INBOX_BUDGET - (piece->total > MESSAGE_SMALL_MAX ? INBOX_RESERVE : 0);
	size_t cost = sizeof(struct partial) + piece->total;
	size_t count = 0;
	struct partial *partial;

	LIST_FOREACH (partial, &inbox->partials, entry) {
		if (partial->message == piece->message && partial->total == piece->total)
			return partial;
		count++;
	}
	if (count > PIECE_WINDOW || *inbox->used + cost > limit)
		return NULL;

	*inbox->used += cost;
	partial = mem_alloc(cost);
	partial->message = piece->message;
	partial->total = piece->total;
	LIST_INSERT_HEAD(&inbox->partials, partial, entry);
	return partial;
}

static void mark_received(struct ack *received, unsigned position)
{
	received->ahead |= UINT64_C(1) << position;
	for (; received->ahead & 1; received->ahead >>= 1)
		received->next++;
}

bool inbox_lacks(const struct inbox *inbox, const struct piece *piece)
{
	uint16_t position = (uint16_t)(piece->number - inbox->received.next);

	return position < PIECE_WINDOW && !(inbox->received.ahead >> position & 1);
}

bool inbox_add(struct inbox *inbox, const struct piece *piece, message_handler *deliver, void *arg)
{
	uint16_t position = (uint16_t)(piece->number - inbox->received.next);

	if (!inbox_lacks(inbox, piece))
		return false;
	if (piece->data.size == piece->total) {
		mark_received(&inbox->received, position);
		deliver(arg, piece->data);
		return true;
	}

	struct partial *partial = partial_for(inbox, piece);

	if (!partial)
		return false;
	mark_received(&inbox->received, position);
	memcpy(partial->data + piece->offset, piece->data.data, piece->data.size);
	partial->filled += piece->data.size;
	if (partial->filled >= partial->total) {
		LIST_REMOVE(partial, entry);
		deliver(arg, bytes_of(partial->data, partial->total));
		free_partial(inbox, partial);
	}
	return true;
}
