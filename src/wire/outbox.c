#include "wire/outbox.h"

#include <assert.h>

#include "base/backoff.h"
#include "base/memory.h"

/* Large messages leave the rest of the window to small ones. */
#define LARGE_WINDOW 40

#define QUEUEING_TARGET (100 * MILLISECOND)
#define QUIET_TRIP_MAX  (200 * MILLISECOND) /* a path may have had a queue from the start */
#define LEAST_RTT_LIFE  (2 * MINUTE)

/* In full pieces. */
#define WINDOW_FIRST 8
#define WINDOW_LEAST 2

#define CONGESTED_TIMEOUT_MAX (4 * SECOND)
#define ROUTED_TIMEOUT_MAX    (16 * SECOND) /* a whole mesh may be sending through one radio */

#define REPEAT_TRIPS_MAX 16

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
	usec_t first_sent_at, sent_at;
	bool resent;
};

void outbox_init(struct outbox *outbox, size_t room, struct lag *lag, size_t *used)
{
	*outbox = (struct outbox){
		.piece_size = room - ACK_SIZE_MAX - PIECE_OVERHEAD,
		.least_trip = QUIET_TRIP_MAX,
		.rtt = FIRST_RTT,
		.rtt_spread = FIRST_RTT / 2,
	};
	outbox->window = WINDOW_FIRST * outbox->piece_size;
	outbox->least_rtt = NEVER;
	outbox->lag = lag;
	outbox->used = used;
	TAILQ_INIT(&outbox->small);
	TAILQ_INIT(&outbox->large);
	TAILQ_INIT(&outbox->sent);
	TAILQ_INIT(&outbox->flights);
}

/* Only a routed path can be. One that is merely long is not, or each loss would lengthen waits. */
static bool is_congested(const struct outbox *outbox, usec_t now)
{
	return lag_of(&outbox->path_lag, now) > outbox->least_trip + QUEUEING_TARGET;
}

static void time_path(struct outbox *outbox, usec_t trip, usec_t now)
{
	lag_sample(&outbox->path_lag, trip, now);
	outbox->least_trip = MIN(outbox->least_trip, trip);
	outbox->was_quick = trip < QUEUEING_TARGET / 2;
}

/*
 * A piece that was sent again times no round trip. But a routed link retries by itself, so beside a
 * queue it lost the piece to congestion, and all that waits for this link should wait as long.
 * That wait is itself made of the lag, so a short queue may only stretch it so far.
 */
static void count_repeats(struct outbox *outbox, const struct flight *flight, usec_t now)
{
	if (flight && flight->resent && is_congested(outbox, now))
		lag_sample(outbox->lag,
		           MIN(now - flight->first_sent_at,
		               REPEAT_TRIPS_MAX * lag_of(&outbox->path_lag, now)),
		           now);
}

void outbox_take_trip(struct outbox *outbox, usec_t trip, usec_t now)
{
	time_path(outbox, trip, now);
	count_repeats(outbox, TAILQ_FIRST(&outbox->flights), now);
	/* The path is merely poor, and backing off was in vain. */
	if (outbox->lossy && !is_congested(outbox, now))
		outbox->timeout_at = MIN(outbox->timeout_at, now + trip);
	if (outbox->latest_acked == 0 && trip > FIRST_RTT) {
		outbox->rtt = MIN(trip, TIMEOUT_MAX);
		outbox->rtt_spread = outbox->rtt / 2;
	}
}

bool outbox_take_question(struct outbox *outbox, usec_t now)
{
	if (outbox->latest_acked > 0 || TAILQ_EMPTY(&outbox->flights) ||
	    outbox->timeout_at <= now + CONGESTED_TIMEOUT_MAX)
		return false;
	outbox->timeout_at = now + outbox->rtt;
	return true;
}

usec_t outbox_stretch(const struct outbox *outbox, usec_t wait, usec_t now)
{
	return lag_stretch(&outbox->path_lag, lag_stretch(outbox->lag, wait, now), now);
}

static bool queue_holds(const struct message_queue *queue, struct bytes head, struct bytes start)
{
	const struct message *message;

	TAILQ_FOREACH (message, queue, entry) {
		if (message->size >= head.size + start.size &&
		    bytes_equal(bytes_of(message->data + head.size, start.size), start) &&
		    bytes_equal(bytes_of(message->data, head.size), head))
			return true;
	}
	return false;
}

bool outbox_holds(const struct outbox *outbox, struct bytes head, struct bytes start)
{
	return queue_holds(&outbox->sent, head, start) ||
	       queue_holds(&outbox->small, head, start) || queue_holds(&outbox->large, head, start);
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
	const struct flight *oldest = TAILQ_FIRST(&outbox->flights);
	/* Small frames may have timed the link, and a full one takes far longer on a slow link. */
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
	usec_t sending = oldest ? 2 * (usec_t)oldest->piece.data.size * SLOW_BYTE_TIME : 0;
	usec_t timeout =
		MAX(outbox->rtt + margin, outbox->lossy ? 0 : sending) + ACK_DELAY + TIMER_SLACK;
	usec_t backed_off =
		backoff_after(timeout, outbox->lossy ? 0 : outbox->timeouts / 2, BACKOFF_MAX);

	usec_t lagged = outbox_stretch(outbox, 0, now);

	if (outbox->routed && (!outbox->lossy || is_congested(outbox, now))) {
		/* The queue may have gone. If not, backing off soon makes up for this. */
		lagged = MIN(lagged, CONGESTED_TIMEOUT_MAX);
		outbox->timeout_at = now + backoff_after(MAX(timeout, lagged), outbox->timeouts,
		                                         ROUTED_TIMEOUT_MAX);
		return;
	}

	/* Beside a queue, silence is more likely congestion than a poor link. */
	if (lag_of(outbox->lag, now) > QUEUEING_TARGET * (outbox->lossy ? 4 : 1))
		lagged =
			backoff_after(lagged, outbox->timeouts, MAX(lagged, CONGESTED_TIMEOUT_MAX));
	outbox->timeout_at = now + MAX(MIN(MAX(timeout, backed_off), TIMEOUT_MAX), lagged);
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
	if (!flight->resent)
		flight->first_sent_at = now;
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

	/* A small message does not wait for the pieces of large ones to land. */
	size_t limit = outbox->window + (lane == &outbox->small ? 2 * outbox->piece_size : 0);

	if (!fits(out, room, size) || outbox->in_flight + size > limit)
		return NULL;
	outbox->in_flight += size;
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

static void shrink(struct outbox *outbox, const struct flight *flight, usec_t now)
{
	if (flight->sent_at < outbox->shrunk_at)
		return;
	outbox->shrunk_at = now;
	outbox->window = MAX(MIN(outbox->window, outbox->in_flight) * 2 / 3,
	                     WINDOW_LEAST * outbox->piece_size);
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
			if (outbox->queueing > QUEUEING_TARGET / 2)
				shrink(outbox, flight, now);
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

static usec_t trip_of(const struct flight *flight, struct ack ack, usec_t now)
{
	return MAX(now - ack.age - flight->sent_at, 0);
}

static void measure(struct outbox *outbox, const struct flight *flight, struct ack ack, usec_t now)
{
	usec_t sample = MIN(now - flight->sent_at, TIMEOUT_MAX);

	if (flight->transmission < outbox->latest_acked)
		return;
	outbox->latest_acked = flight->transmission;
	outbox->latest_rtt = sample;
	count_repeats(outbox, flight, now);
	if (flight->resent)
		return; /* nobody knows which copy arrived */
	/* On a lossy link the rest was spent waiting for an acknowledgement to survive. */
	lag_sample(outbox->lag,
	           outbox->lossy ? outbox->least_rtt + outbox->queueing : trip_of(flight, ack, now),
	           now);
	outbox->rtt_spread += (llabs(sample - outbox->rtt) - outbox->rtt_spread) / 4;
	outbox->rtt += (sample - outbox->rtt) / 8;
}

/* Takes the last piece that an acknowledgement of `bytes` covers, which has waited least for it. */
static void follow_delay(struct outbox *outbox, const struct flight *flight, size_t bytes,
                         usec_t trip, usec_t now)
{
	if (flight->resent)
		return;
	if (outbox->routed && !outbox->lossy)
		time_path(outbox, trip, now);
	if (trip <= outbox->least_rtt || now - outbox->least_rtt_at > LEAST_RTT_LIFE) {
		outbox->least_rtt = trip;
		outbox->least_rtt_at = now;
	}

	usec_t queueing = MAX(trip - outbox->least_rtt - ACK_DELAY, 0);

	/* A queue delays every piece, and a lost acknowledgement only some. */
	outbox->queueing = MIN(queueing, outbox->queueing + (queueing - outbox->queueing) /
	                                                            (outbox->lossy ? 8 : 2));
	if (outbox->queueing > QUEUEING_TARGET)
		shrink(outbox, flight, now);
	else if (2 * outbox->in_flight >= outbox->window)
		outbox->window += outbox->queueing < QUEUEING_TARGET / 4
		                          ? bytes
		                          : outbox->piece_size * bytes / outbox->window;
}

static void land(struct outbox *outbox, struct flight *flight)
{
	struct message *message = flight->message;

	outbox->in_flight -= flight->piece.data.size;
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

/* NULL if it covers none. Adds up the bytes that it covers. */
static const struct flight *latest_covered(const struct outbox *outbox, struct ack ack,
                                           size_t *bytes)
{
	const struct flight *flight, *latest = NULL;

	TAILQ_FOREACH (flight, &outbox->flights, entry) {
		if (!covers(ack, flight->piece.number))
			continue;
		*bytes += flight->piece.data.size;
		if (!latest || flight->transmission > latest->transmission)
			latest = flight;
	}
	return latest;
}

void outbox_acknowledge(struct outbox *outbox, struct ack ack, usec_t now)
{
	size_t bytes = 0;
	const struct flight *latest = latest_covered(outbox, ack, &bytes);

	if (!latest)
		return;
	follow_delay(outbox, latest, bytes, trip_of(latest, ack, now), now);

	/* On a lossy link the earlier ones have been waiting for an acknowledgement to survive. */
	uint64_t timed_from = outbox->lossy ? latest->transmission : 0;
	struct flight *flight, *next;

	TAILQ_FOREACH_SAFE (flight, &outbox->flights, entry, next) {
		if (!covers(ack, flight->piece.number))
			continue;
		if (flight->transmission >= timed_from)
			measure(outbox, flight, ack, now);
		land(outbox, flight);
	}
	note_progress(outbox, now);
}
