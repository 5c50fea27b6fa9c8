#include "sim/wifi.h"

#include "sim/queue.h"
#include "sim/random.h"

#define FRAME_OVERHEAD 50 /* 802.11s's headers, LLC and the checksum */
#define ACK_SIZE       14
#define WINDOW_MAX     1023

/* Up to this rate, spreading lets a receiver hold on to a frame when a second one sets in. */
#define SPREAD_RATE_MAX 2000000

#define NOBODY SIZE_MAX

struct phy {
	usec_t slot, sifs, preamble;
	unsigned window; /* the most slots that a first attempt waits */
	struct codel codel;
};

/* 802.11b and 802.11a, with mac80211's settings of CoDel for slow and for usual stations. */
static const struct phy dsss = { 20, 10, 192, 31, { 50 * MILLISECOND, 300 * MILLISECOND } };
static const struct phy ofdm = { 9, 16, 20, 15, { 20 * MILLISECOND, 100 * MILLISECOND } };

struct radio {
	struct wifi *wifi;
	size_t index;
	struct station *station;
	struct queue queue;

	/* What it senses. */
	unsigned carriers; /* its own among them */
	usec_t changed_at; /* from none to some, or back */
	size_t receiving;  /* the sender of a frame that is whole so far, or NOBODY */

	/* What it sends. */
	enum {
		IDLE,
		CONTENDING,
		SENDING,
		AWAITING_ACK,
	} state;
	struct timer timer; /* ends the state; stopped while the backoff is frozen */
	struct queued *frame;
	uint64_t rate;
	unsigned attempts, slots;
	bool delivered, acknowledged;
	size_t *sensed_by; /* the radios that count a carrier for the frame or its ack */
	size_t sensed_count, sensed_room;
};

struct wifi {
	struct air *air;
	struct timers *timers;
	struct rng *rng;
	wifi_receive *receive;
	size_t count;
	struct radio radios[];
};

static const struct phy *phy_for(uint64_t rate)
{
	return rate > 0 && rate < WIFI_OFDM_RATE_MIN ? &dsss : &ofdm;
}

static usec_t airtime_of(size_t size, uint64_t rate)
{
	return phy_for(rate)->preamble + time_to_send(size, rate);
}

static uint64_t rate_to(const struct radio *radio, size_t to)
{
	return to == EVERYONE ? air_base_rate(radio->wifi->air, radio->index)
	                      : radio->station->bit_rate;
}

static void resume_backoff(struct radio *radio)
{
	const struct phy *phy = phy_for(radio->station->bit_rate);
	usec_t difs = phy->sifs + 2 * phy->slot,
	       silent = radio->wifi->timers->now - radio->changed_at;

	if (radio->state == CONTENDING && radio->carriers == 0)
		timer_start(&radio->timer, MAX(difs - silent, 0) + radio->slots * phy->slot);
}

/* A radio whose turn comes in the same slot senses the other too late, and sends as well. */
static void freeze_backoff(struct radio *radio)
{
	usec_t slot = phy_for(radio->station->bit_rate)->slot;
	usec_t left = radio->timer.due - radio->wifi->timers->now;

	if (radio->state != CONTENDING || left <= slot / 2)
		return;
	radio->slots = (unsigned)MIN(radio->slots, (left + slot - 1) / slot);
	timer_stop(&radio->timer);
}

static bool survives_overlap(const struct radio *radio)
{
	const struct wifi *wifi = radio->wifi;

	return radio->receiving != NOBODY && wifi->timers->now - radio->changed_at > dsss.slot &&
	       wifi->radios[radio->receiving].rate <= SPREAD_RATE_MAX;
}

/* The carrier lasts until `owner` ends its attempt. */
static void sense(struct radio *radio, const struct radio *sender, struct radio *owner)
{
	if (owner->sensed_count == owner->sensed_room) {
		owner->sensed_room = 2 * owner->sensed_room + 1;
		owner->sensed_by = mem_resize(owner->sensed_by, owner->sensed_room, sizeof(size_t));
	}
	owner->sensed_by[owner->sensed_count++] = radio->index;
	if (radio->carriers++ == 0) {
		radio->changed_at = radio->wifi->timers->now;
		radio->receiving = sender == owner ? sender->index : NOBODY;
		freeze_backoff(radio);
	} else if (radio == sender || !survives_overlap(radio)) {
		radio->receiving = NOBODY;
	}
}

static void begin_carrier(struct radio *sender, struct radio *owner, usec_t airtime)
{
	struct wifi *wifi = sender->wifi;

	sender->station->traffic.airtime += (uint64_t)airtime;
	sense(sender, sender, owner);
	for (size_t i = 0; i < air_neighbour_count(wifi->air, sender->index); i++) {
		if (air_radio_reaches(wifi->air, sender->index, i))
			sense(&wifi->radios[air_neighbour(wifi->air, sender->index, i)], sender,
			      owner);
	}
}

static void end_carriers(struct radio *owner)
{
	usec_t now = owner->wifi->timers->now;

	for (size_t i = 0; i < owner->sensed_count; i++) {
		struct radio *radio = &owner->wifi->radios[owner->sensed_by[i]];

		if (radio->receiving == owner->index)
			radio->receiving = NOBODY;
		if (--radio->carriers > 0)
			continue;
		radio->station->traffic.channel_busy += (uint64_t)(now - radio->changed_at);
		radio->changed_at = now;
		resume_backoff(radio);
	}
	owner->sensed_count = 0;
}

static void contend(struct radio *radio)
{
	unsigned window = (phy_for(radio->station->bit_rate)->window + 1) << radio->attempts;

	radio->state = CONTENDING;
	radio->slots = (unsigned)random_below(radio->wifi->rng, MIN(window, WINDOW_MAX + 1));
	resume_backoff(radio);
}

static void take_next_frame(struct radio *radio)
{
	struct codel codel = phy_for(radio->station->bit_rate)->codel;

	if (air_medium(radio->wifi->air)->fifo)
		codel.target = 0;
	radio->state = IDLE;
	radio->frame = queue_pop(&radio->queue, codel, radio->wifi->timers->now,
	                         &radio->station->traffic.frames_overflowed);
	radio->attempts = 0;
	radio->delivered = false;
	if (radio->frame)
		contend(radio);
}

static void begin_frame(struct radio *radio)
{
	struct air_counters *traffic = &radio->station->traffic;

	traffic->frames_sent++;
	traffic->bytes_sent += ETHERNET_HEADER_SIZE + radio->frame->packet->size;
	traffic->broadcasts += radio->frame->to == EVERYONE;
	traffic->retries += radio->attempts++ > 0;
	radio->state = SENDING;
	radio->rate = rate_to(radio, radio->frame->to);
	radio->acknowledged = false;
	begin_carrier(radio, radio, radio->frame->airtime);
	timer_start(&radio->timer, radio->frame->airtime);
}

static void end_attempt(struct radio *radio)
{
	bool failed = radio->frame->to != EVERYONE && !radio->acknowledged;

	end_carriers(radio);
	if (failed && radio->attempts < WIFI_ATTEMPTS) {
		contend(radio);
		return;
	}
	radio->station->traffic.frames_failed += failed && !radio->delivered;
	queued_free(radio->frame);
	take_next_frame(radio);
}

static bool is_received(struct radio *radio, size_t index)
{
	struct wifi *wifi = radio->wifi;
	size_t to = air_neighbour(wifi->air, radio->index, index);

	if ((radio->frame->to != EVERYONE && radio->frame->to != to) ||
	    !air_radio_reaches(wifi->air, radio->index, index))
		return false;
	if (wifi->radios[to].receiving != radio->index) {
		wifi->radios[to].station->traffic.collisions++;
		return false;
	}
	return !random_event(wifi->rng, air_path(wifi->air, radio->index, to)->loss);
}

/* The sender's neighbours keep silent for the ack, whether or not it comes. */
static void await_ack(struct radio *radio, bool received)
{
	struct wifi *wifi = radio->wifi;
	usec_t ack = airtime_of(ACK_SIZE, rate_to(radio, EVERYONE));

	if (received) {
		const struct path *back = air_path(wifi->air, radio->frame->to, radio->index);

		begin_carrier(&wifi->radios[radio->frame->to], radio, ack);
		radio->delivered = true;
		radio->acknowledged = !back->cut && !random_event(wifi->rng, back->loss);
	}
	radio->state = AWAITING_ACK;
	timer_start(&radio->timer, phy_for(radio->rate)->sifs + ack);
}

static void end_frame(struct radio *radio)
{
	struct wifi *wifi = radio->wifi;
	bool received = false;

	for (size_t i = 0; i < air_neighbour_count(wifi->air, radio->index); i++) {
		if (!is_received(radio, i))
			continue;
		received = true;
		/* A receiver knows a frame that it already has by its sequence number. */
		if (!radio->delivered)
			wifi->receive(wifi->air, radio->index, i, radio->frame->packet);
	}
	if (radio->frame->to == EVERYONE)
		end_attempt(radio);
	else
		await_ack(radio, received);
}

static void advance(void *arg)
{
	struct radio *radio = arg;

	if (radio->state == CONTENDING)
		begin_frame(radio);
	else if (radio->state == SENDING)
		end_frame(radio);
	else
		end_attempt(radio);
}

void wifi_send(struct wifi *wifi, size_t from, size_t to, struct packet *packet)
{
	struct radio *radio = &wifi->radios[from];

	if (radio->queue.backlog > radio->station->queue) {
		radio->station->traffic.frames_overflowed++;
		return;
	}
	queue_push(&radio->queue,
	           (struct queued){ .packet = packet,
	                            .to = to,
	                            .since = wifi->timers->now,
	                            .airtime = airtime_of(FRAME_OVERHEAD + packet->size,
	                                                  rate_to(radio, to)) });
	if (radio->state == IDLE)
		take_next_frame(radio);
}

usec_t wifi_busy_for(const struct wifi *wifi, size_t station)
{
	const struct radio *radio = &wifi->radios[station];

	return radio->carriers > 0 ? wifi->timers->now - radio->changed_at : 0;
}

void wifi_flush(struct wifi *wifi, size_t station)
{
	struct radio *radio = &wifi->radios[station];

	queue_clear(&radio->queue);
	radio->attempts = WIFI_ATTEMPTS;
	if (radio->state != CONTENDING)
		return;
	timer_stop(&radio->timer);
	queued_free(radio->frame);
	take_next_frame(radio);
}

struct wifi *wifi_create(struct air *air, size_t stations, struct timers *timers, struct rng *rng,
                         wifi_receive *receive)
{
	struct wifi *wifi = mem_alloc(sizeof(*wifi) + stations * sizeof(struct radio));

	*wifi = (struct wifi){ air, timers, rng, receive, stations };
	for (size_t i = 0; i < stations; i++) {
		struct radio *radio = &wifi->radios[i];

		radio->wifi = wifi;
		radio->index = i;
		radio->station = air_station(air, i);
		radio->receiving = NOBODY;
		queue_init(&radio->queue);
		timer_init(&radio->timer, timers, advance, radio);
	}
	return wifi;
}

void wifi_destroy(struct wifi *wifi)
{
	for (struct radio *radio = wifi->radios; radio < wifi->radios + wifi->count; radio++) {
		timer_stop(&radio->timer);
		queue_clear(&radio->queue);
		if (radio->frame)
			queued_free(radio->frame);
		free(radio->sensed_by);
	}
	free(wifi);
}
