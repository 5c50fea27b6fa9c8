#include "wire/outbox.h"

#include <assert.h>

#include "base/backoff.h"
#include "base/memory.h"

/* Large messages leave the rest of the window to small ones. */
#define LARGE_WINDOW 40

#define FIRST_RTT   (20 * MILLISECOND)
#define TIMER_SLACK (5 * MILLISECOND)
#define BACKOFF_MAX (200 * MILLISECOND)
#define TIMEOUT_MAX (600 * MILLISECOND)

/* A lossy link may pass only short frames, so every this many timeouts one piece goes alone. */
#define ALONE_EVERY 4

struct message {
	TAILQ_ENTRY(message) entry;
	usec_t queued_at;
	uint16_t first_number;
	uint32_t size;
	uint32_t cut;   /* bytes made into pieces */
	uint32_t acked; /* bytes acknowledged */
	uint8_t data[];
};

struct flight {
	TAILQ_ENTRY(flight) entry;
	struct message *message;
	struct piece piece;
	uint64_t transmission;
	usec_t sent_at;
	bool resent;
};

void outbox_init(struct outbox *outbox, size_t room, struct lag *lag, size_t *used)
{
	*outbox = (struct outbox){
		.piece_size = room - ACK_SIZE_MAX - PIECE_OVERHEAD,
		.rtt = FIRST_RTT,
		.rtt_spread = FIRST_RTT / 2,
	};
	outbox->lag = lag;
	outbox->used = used;
	TAILQ_INIT(&outbox->small);
	TAILQ_INIT(&outbox->large);
	TAILQ_INIT(&outbox->sent);
	TAILQ_INIT(&outbox->flights);
}

void outbox_expect(struct outbox *outbox, usec_t trip)
{
	if (outbox->latest_acked == 0 && trip > FIRST_RTT) {
		outbox->rtt = MIN(trip, TIMEOUT_MAX);
		outbox->rtt_spread = outbox->rtt / 2;
	}
}

static void drain_queue(struct outbox *outbox, struct message_queue *queue, message_handler *take,
                        void *arg)
{
	struct message *message, *next;

	TAILQ_FOREACH_SAFE (message, queue, entry, next) {
		*outbox->used -= sizeof(*message) + message->size;
		if (take)
			take(arg, bytes_of(message->data, message->size));
		free(message);
	}
	TAILQ_INIT(queue);
}

void outbox_drain(struct outbox *outbox, message_handler *take, void *arg)
{
	struct flight *flight, *next;

	TAILQ_FOREACH_SAFE (flight, &outbox->flights, entry, next)
		free(flight);
	TAILQ_INIT(&outbox->flights);
	drain_queue(outbox, &outbox->sent, take, arg);
	drain_queue(outbox, &outbox->small, take, arg);
	drain_queue(outbox, &outbox->large, take, arg);
}

bool outbox_add(struct outbox *outbox, struct bytes head, struct bytes body, usec_t now)
{
	size_t size = head.size + body.size;
	size_t cost = sizeof(struct message) + size;
	bool large = size > MESSAGE_SMALL_MAX;
	struct message_queue *lane = large ? &outbox->large : &outbox->small;

	assert(head.size > 0 && size <= WIRE_MESSAGE_MAX);
	if (*outbox->used + cost > OUTBOX_BUDGET - (large ? OUTBOX_RESERVE : 0))
		return false;

	struct message *message = mem_alloc(cost);

	*outbox->used += cost;
	message->queued_at = now;
	message->size = (uint32_t)size;
	memcpy(message->data, head.data, head.size);
	if (body.size > 0)
		memcpy(message->data + head.size, body.data, body.size);
	TAILQ_INSERT_TAIL(lane, message, entry);
	return true;
}

usec_t outbox_backlog(const struct outbox *outbox, size_t size, usec_t now)
{
	const struct message *first =
		TAILQ_FIRST(size > MESSAGE_SMALL_MAX ? &outbox->large : &outbox->small);

	return first ? now - first->queued_at : 0;
}

static void restart_timeout(struct outbox *outbox, usec_t now)
{
	/* On a lossy link the spread is mostly that of acknowledgements which were lost. */
	usec_t margin = MIN(4 * outbox->rtt_spread, outbox->lossy ? outbox->rtt : NEVER);
	usec_t timeout = outbox->rtt + margin + ACK_DELAY + TIMER_SLACK;
	usec_t backed_off =
		backoff_after(timeout, outbox->lossy ? 0 : outbox->timeouts / 2, BACKOFF_MAX);

	outbox->timeout_at =
		now + lag_stretch(outbox->lag, MIN(MAX(timeout, backed_off), TIMEOUT_MAX), now);
}

static void note_progress(struct outbox *outbox, usec_t now)
{
	outbox->progress_at = now;
	outbox->timeouts = 0;
	restart_timeout(outbox, now);
}

static usec_t resend_at(const struct outbox *outbox, const struct flight *flight)
{
	usec_t due = flight == TAILQ_FIRST(&outbox->flights) ? outbox->timeout_at : NEVER;
	usec_t reordering = MIN(outbox->rtt / 4, ACK_DELAY) + MILLISECOND;

	if (flight->transmission < outbox->latest_acked)
		due = MIN(due, flight->sent_at + outbox->latest_rtt + reordering);
	return due;
}

usec_t outbox_deadline(const struct outbox *outbox)
{
	const struct flight *flight;
	usec_t first = NEVER;

	TAILQ_FOREACH (flight, &outbox->flights, entry)
		first = MIN(first, resend_at(outbox, flight));
	return first;
}

static void transmit(struct outbox *outbox, struct flight *flight, struct buf *out, usec_t now)
{
	flight->transmission = ++outbox->transmissions;
	flight->sent_at = now;
	piece_write(out, &flight->piece);
	if (flight == TAILQ_FIRST(&outbox->flights)) {
		outbox->timeouts += flight->resent;
		restart_timeout(outbox, now);
	}
}

static bool fits(const struct buf *out, size_t room, size_t data_size)
{
	return out->size + PIECE_OVERHEAD + data_size <= room;
}

/* Cuts the lane's next piece, if the window and the frame have room for it. */
static struct flight *cut_piece(struct outbox *outbox, struct message_queue *lane, unsigned window,
                                const struct buf *out, size_t room)
{
	const struct flight *oldest = TAILQ_FIRST(&outbox->flights);
	struct message *message = TAILQ_FIRST(lane);

	if (!message ||
	    (oldest && (uint16_t)(outbox->next_number - oldest->piece.number) >= window))
		return NULL;

	size_t size = MIN(message->size - message->cut, outbox->piece_size);

	if (!fits(out, room, size))
		return NULL;
	if (message->cut == 0)
		message->first_number = outbox->next_number;

	struct flight *flight = mem_alloc(sizeof(*flight));

	flight->message = message;
	flight->piece = (struct piece){
		.number = outbox->next_number++,
		.message = message->first_number,
		.total = message->size,
		.offset = message->cut,
		.data = bytes_of(message->data + message->cut, size),
	};
	TAILQ_INSERT_TAIL(&outbox->flights, flight, entry);
	message->cut += (uint32_t)size;
	if (message->cut == message->size) {
		TAILQ_REMOVE(lane, message, entry);
		TAILQ_INSERT_TAIL(&outbox->sent, message, entry);
	}
	return flight;
}

/* Where one round trip in ten succeeds, a piece for each would be a few pieces a second. */
static bool should_fill_frame(const struct outbox *outbox, usec_t now)
{
	return outbox->lossy && outbox->timeout_at <= now &&
	       (outbox->timeouts + 1) % ALONE_EVERY != 0;
}

bool outbox_write(struct outbox *outbox, struct buf *out, size_t room, usec_t now)
{
	struct flight *flight;
	bool resent = false;

	if (!outbox_waiting(outbox))
		note_progress(outbox, now);

	bool fill = should_fill_frame(outbox, now);

	TAILQ_FOREACH (flight, &outbox->flights, entry) {
		bool due = resend_at(outbox, flight) <= now ||
		           (fill && flight->sent_at + outbox->rtt < now);

		if (due && fits(out, room, flight->piece.data.size)) {
			flight->resent = resent = true;
			transmit(outbox, flight, out, now);
		}
	}
	while ((flight = cut_piece(outbox, &outbox->small, PIECE_WINDOW, out, room)))
		transmit(outbox, flight, out, now);
	while ((flight = cut_piece(outbox, &outbox->large, LARGE_WINDOW, out, room)))
		transmit(outbox, flight, out, now);
	return resent;
}

static void measure(struct outbox *outbox, const struct flight *flight, usec_t now)
{
	usec_t sample = MIN(now - flight->sent_at, TIMEOUT_MAX);

	if (flight->transmission < outbox->latest_acked)
		return;
	outbox->latest_acked = flight->transmission;
	outbox->latest_rtt = sample;
	if (flight->resent)
		return; /* nobody knows which copy arrived */
	lag_sample(outbox->lag, now - flight->sent_at, now);
	outbox->rtt_spread += (llabs(sample - outbox->rtt) - outbox->rtt_spread) / 4;
	outbox->rtt += (sample - outbox->rtt) / 8;
}

static void land(struct outbox *outbox, struct flight *flight)
{
	struct message *message = flight->message;

	message->acked += (uint32_t)flight->piece.data.size;
	if (message->acked == message->size) {
		TAILQ_REMOVE(&outbox->sent, message, entry);
		*outbox->used -= sizeof(*message) + message->size;
		free(message);
	}
	TAILQ_REMOVE(&outbox->flights, flight, entry);
	free(flight);
}

static bool covers(struct ack ack, uint16_t number)
{
	uint16_t position = (uint16_t)(number - ack.next);

	return position < PIECE_WINDOW ? ack.ahead >> position & 1 : position > UINT16_MAX / 2;
}

static uint64_t latest_covered(const struct outbox *outbox, struct ack ack)
{
	const struct flight *flight;
	uint64_t latest = 0;

	TAILQ_FOREACH (flight, &outbox->flights, entry) {
		if (covers(ack, flight->piece.number))
			latest = MAX(latest, flight->transmission);
	}
	return latest;
}

void outbox_acknowledge(struct outbox *outbox, struct ack ack, usec_t now)
{
	/* On a lossy link the earlier ones have been waiting for an acknowledgement to survive. */
	uint64_t timed_from = outbox->lossy ? latest_covered(outbox, ack) : 0;
	struct flight *flight, *next;

	TAILQ_FOREACH_SAFE (flight, &outbox->flights, entry, next) {
		if (!covers(ack, flight->piece.number))
			continue;
		if (flight->transmission >= timed_from)
			measure(outbox, flight, now);
		land(outbox, flight);
		note_progress(outbox, now);
	}
}
