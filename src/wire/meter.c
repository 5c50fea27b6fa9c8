#include "wire/meter.h"

#include "wire/internal.h"

/* The counts are halved at this many tries, and with time. */
#define TRIES_MAX 96
#define HALF_LIFE (2 * MINUTE)

#define RATE_WINDOW (10 * SECOND)

#define SURVEY_HELLOS  40
#define SURVEY_GAP_MIN (40 * MILLISECOND)
#define SURVEY_TIME    (3 * SECOND)
#define SURVEY_REST    (10 * SECOND)
#define LAST_WAIT_MIN  (300 * MILLISECOND)
#define LAST_WAIT_MAX  SECOND

static usec_t now_of(const struct peer *peer)
{
	return peer->port->wire->timers->now;
}

static void halve(struct meter *meter)
{
	unsigned lost = meter->tries - meter->answers;

	meter->tries /= 2;
	meter->answers = meter->tries - lost / 2;
}

static void age(struct meter *meter, usec_t now)
{
	for (; now - meter->aged_at >= HALF_LIFE; meter->aged_at += HALF_LIFE) {
		halve(meter);
		if (meter->tries == 0)
			meter->aged_at = now - HALF_LIFE;
	}
	if (now - meter->window_at < RATE_WINDOW)
		return;

	bool recent = now - meter->window_at < 2 * RATE_WINDOW;

	meter->last_window = recent ? meter->window : 0;
	meter->window = 0;
	meter->window_at = recent ? meter->window_at + RATE_WINDOW : now;
}

void meter_ask(struct peer *peer)
{
	if (peer->state == PEER_UP)
		peer->meter.pending = MIN(peer->meter.pending + 1, TRIES_MAX / 2);
}

/* Tries count only once an answer has followed, or a death would pass for loss. */
static void count_answer(struct peer *peer)
{
	struct meter *meter = &peer->meter;

	age(meter, now_of(peer));
	if (meter->tries + meter->pending > TRIES_MAX)
		halve(meter);
	meter->tries += meter->pending;
	meter->pending = 0;
	meter->answers = MIN(meter->answers + 1, meter->tries);
}

static void take_trip(struct meter *meter, usec_t trip)
{
	meter->rtt = MAX(meter->rtt ? meter->rtt + (trip - meter->rtt) / 4 : trip, 1);
}

void meter_answer(struct peer *peer, usec_t trip)
{
	count_answer(peer);
	take_trip(&peer->meter, trip);
}

void meter_sample(struct peer *peer, bool lost)
{
	struct meter *meter = &peer->meter;
	usec_t trip = peer->channel->outbox.latest_rtt;

	meter_ask(peer);
	if (lost)
		return;
	count_answer(peer);
	/* The acknowledgement may have been held back, so it gives only bounds. */
	take_trip(meter, MIN(MAX(meter->rtt, trip - ACK_DELAY), trip));
}

void meter_count(struct peer *peer, size_t sent, size_t received)
{
	struct meter *meter = &peer->meter;

	age(meter, now_of(peer));
	meter->bytes_sent += sent;
	meter->bytes_received += received;
	meter->window += sent + received;
}

struct link_quality wire_quality(struct neighbour *neighbour)
{
	struct peer *peer = (struct peer *)neighbour;
	struct meter *meter = &peer->meter;
	usec_t now = now_of(peer);

	age(meter, now);

	usec_t span = MIN(RATE_WINDOW + now - meter->window_at, MAX(now - peer->up_at, SECOND));

	return (struct link_quality){
		.tries = meter->tries,
		.lost = meter->tries - meter->answers,
		.rtt = meter->rtt,
		.rate = (meter->last_window + meter->window) * (uint64_t)SECOND / (uint64_t)span,
		.bytes_sent = meter->bytes_sent,
		.bytes_received = meter->bytes_received,
	};
}

static void survey(void *arg)
{
	struct peer *peer = arg;
	struct meter *meter = &peer->meter;
	usec_t gap = MIN(MAX(2 * meter->rtt, SURVEY_GAP_MIN), SURVEY_TIME / QUALITY_TRIES_MIN);

	if (peer->state != PEER_UP ||
	    (meter->hellos >= QUALITY_TRIES_MIN && meter->answers == meter->tries + meter->pending))
		return;
	if (meter->hellos == SURVEY_HELLOS) {
		if (meter->answers == 0)
			peer_probe(peer);
		return;
	}
	peer_send_hello(peer, true, NULL);
	if (++meter->hellos == SURVEY_HELLOS ||
	    now_of(peer) + gap > meter->surveyed_at + SURVEY_TIME) {
		meter->hellos = SURVEY_HELLOS;
		gap = MIN(MAX(2 * meter->rtt, LAST_WAIT_MIN), LAST_WAIT_MAX);
	}
	timer_start(&meter->timer, gap);
}

void meter_init(struct peer *peer)
{
	struct meter *meter = &peer->meter;

	meter->aged_at = meter->window_at = now_of(peer);
	meter->surveyed_at = now_of(peer) - SURVEY_REST;
	timer_init(&meter->timer, peer->port->wire->timers, survey, peer);
}

void wire_survey(struct wire *wire)
{
	for (struct neighbour *each = wire_first(wire); each; each = wire_next(each)) {
		struct meter *meter = &((struct peer *)each)->meter;

		if (wire->timers->now - meter->surveyed_at < SURVEY_REST)
			continue;
		meter->surveyed_at = meter->aged_at = wire->timers->now;
		meter->tries = meter->answers = meter->pending = meter->hellos = 0;
		timer_start(&meter->timer, rng_between(wire->rng, 0, SURVEY_GAP_MIN));
	}
}

bool wire_is_surveying(struct wire *wire)
{
	for (struct neighbour *each = wire_first(wire); each; each = wire_next(each)) {
		if (timer_running(&((struct peer *)each)->meter.timer))
			return true;
	}
	return false;
}
