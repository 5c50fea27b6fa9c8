#include "wire/channel.h"

#define ACK_EVERY     8
#define ACK_REPEATS   16 /* no more, for the other end takes each as proof that it is heard */
#define SILENT_AFTER  (600 * MILLISECOND)
#define STUCK_AFTER   (60 * SECOND)
#define STUCK_REPEATS 16 /* on a routed link, where they back off */

static usec_t now_of(const struct channel *channel)
{
	return channel->timer.timers->now;
}

static usec_t silent_at(const struct channel *channel)
{
	return MAX(channel->outbox.progress_at, channel->answered_at) +
	       outbox_stretch(&channel->outbox, SILENT_AFTER, now_of(channel));
}

/* One that replaces a lost one says how late it is, or that would be taken for a queue. */
static struct ack current_ack(const struct channel *channel)
{
	struct ack ack = channel->inbox.received;
	usec_t age = now_of(channel) - channel->news_at;

	ack.age = age > 2 * ACK_DELAY ? age : 0;
	return ack;
}

/* False if there was nothing to send. */
static bool send_frame(struct channel *channel, struct buf *body)
{
	usec_t now = now_of(channel);

	body->size = 0;
	if (channel->unacked > 0 || channel->ack_repeats > 0)
		ack_write(body, current_ack(channel));

	size_t ack_size = body->size;
	unsigned timeouts = channel->outbox.timeouts;
	bool resent = outbox_write(&channel->outbox, body, channel->room, now);

	if (body->size == ack_size && channel->ack_at > now)
		return false;
	channel->unacked = 0;
	channel->ack_repeats -= channel->ack_repeats > 0;
	channel->ack_at = NEVER;
	channel->hooks->transmit(channel->arg, buf_bytes(body), resent);
	if (channel->outbox.timeouts > timeouts)
		channel->hooks->sample(channel->arg, true);
	return true;
}

void channel_flush(struct channel *channel)
{
	struct buf body = { 0 };

	while (send_frame(channel, &body))
		continue;
	buf_free(&body);

	usec_t next = MIN(channel->ack_at, outbox_deadline(&channel->outbox));

	/* A repeat may be far off. */
	if (channel->outbox.routed && outbox_waiting(&channel->outbox) &&
	    silent_at(channel) > now_of(channel))
		next = MIN(next, silent_at(channel));
	if (next == NEVER)
		timer_stop(&channel->timer);
	else
		timer_start(&channel->timer, next - now_of(channel));
}

static void on_timer(void *arg)
{
	struct channel *channel = arg;
	usec_t now = now_of(channel);

	channel_flush(channel);
	if (!outbox_waiting(&channel->outbox))
		return;
	if (now - channel->outbox.progress_at >= STUCK_AFTER &&
	    (!channel->outbox.routed || channel->outbox.timeouts >= STUCK_REPEATS))
		channel->hooks->report(channel->arg, CHANNEL_STUCK);
	else if (now >= silent_at(channel))
		channel->hooks->report(channel->arg, CHANNEL_SILENT);
}

void channel_open(struct channel *channel, size_t room, struct timers *timers, struct lag *lag,
                  struct channel_usage *usage, const struct channel_hooks *hooks, void *arg)
{
	*channel = (struct channel){ .hooks = hooks, .arg = arg, .room = room, .ack_at = NEVER };
	inbox_init(&channel->inbox, &usage->inboxes);
	outbox_init(&channel->outbox, room, lag, &usage->outboxes);
	timer_init(&channel->timer, timers, on_timer, channel);
}

void channel_close(struct channel *channel, message_handler *take)
{
	inbox_clear(&channel->inbox);
	outbox_drain(&channel->outbox, take, channel->arg);
	timer_stop(&channel->timer);
}

bool channel_send(struct channel *channel, struct bytes head, struct bytes body)
{
	if (!outbox_add(&channel->outbox, head, body, now_of(channel)))
		return false;
	timer_start_within(&channel->timer, 0);
	return true;
}

void channel_take_trip(struct channel *channel, usec_t trip)
{
	outbox_take_trip(&channel->outbox, trip, now_of(channel));
	if (!outbox_waiting(&channel->outbox))
		return;
	/* It lives, so there is no need to ask again before the next repeat has gone unanswered. */
	channel->answered_at = channel->outbox.timeout_at;
	timer_start_within(&channel->timer, channel->outbox.timeout_at - now_of(channel));
}

void channel_take_question(struct channel *channel)
{
	if (outbox_take_question(&channel->outbox, now_of(channel)))
		timer_start_within(&channel->timer, channel->outbox.timeout_at - now_of(channel));
}

static void take_piece(struct channel *channel, const struct piece *piece)
{
	const struct ack *received = &channel->inbox.received;
	bool in_order = piece->number == received->next && received->ahead == 0;

	/* Owed before delivery, in case the receiver flushes its reply at once. */
	if (inbox_lacks(&channel->inbox, piece))
		channel->news_at = now_of(channel);
	channel->unacked++;
	channel->ack_repeats = channel->outbox.lossy ? ACK_REPEATS : 0;
	if (!inbox_add(&channel->inbox, piece, channel->hooks->deliver, channel->arg))
		in_order = false;
	if (channel->unacked == 0)
		return;

	/* The sender should hear of a loss, or of its repair, without delay. */
	usec_t delay = in_order && channel->unacked < ACK_EVERY ? ACK_DELAY : 0;

	channel->ack_at = MIN(channel->ack_at, now_of(channel) + delay);
	timer_start_within(&channel->timer, delay);
}

static void take_ack(struct channel *channel, struct ack ack)
{
	uint64_t acked = channel->outbox.latest_acked;

	channel->answered_at = now_of(channel);
	outbox_acknowledge(&channel->outbox, ack, channel->answered_at);
	if (channel->outbox.latest_acked != acked)
		channel->hooks->sample(channel->arg, false);
	channel->hooks->report(channel->arg, CHANNEL_ANSWERED);
	timer_start_within(&channel->timer, 0);
}

void channel_input(struct channel *channel, struct bytes body)
{
	struct cursor in = cursor_of(body);
	struct field field;
	struct piece piece;
	struct ack ack = { 0 };

	while (field_next(&in, &field)) {
		if (piece_read(&piece, field))
			take_piece(channel, &piece);
		else if (ack_read(&ack, field))
			take_ack(channel, ack);
	}
}
