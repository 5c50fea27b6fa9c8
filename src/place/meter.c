#include "place/meter.h"

#include "place/cost.h"
#include "place/epoch.h"
#include "place/replica.h"
#include "place/scope.h"

#define BLOCK           32
#define CLIENTS_TALLIED 16

/* Two blocks of a steady mix differ by more than this less than once in 300 times. */
#define TURN (BLOCK * 3 / 8)

/* A holder speaks up this far short of the threshold, so that the swap can be announced. */
#define WARNING_DIVISOR 8
#define WARNINGS        4

enum {
	READING_FULL = 1,
	READING_ENDING = 2,
	READING_TURNED = 4,
};

void service_add_page(struct service *service, const struct query *query, struct bytes page,
                      size_t shares)
{
	struct cursor in = cursor_of(page);

	service->demand = query_reads_events(query) ? DEMAND_SERIES : DEMAND_GET;
	if (service->demand == DEMAND_GET || query->summarize ||
	    (query->limit > 0 && page_read(&in).count >= query->limit))
		service->bytes += page.size;
	else
		service->bulk_bytes = page.size * shares;
}

void meter_reset(struct replica *replica, bool new_epoch)
{
	struct meter *meter = &replica->meter;
	usec_t now = place_now(replica_place(replica));

	if (new_epoch) {
		meter->messages = 0;
		meter->epoch_began = now;
	}
	meter->seen = (struct rates){ 0 };
	meter->view_began = now;
	meter->full = false;
	meter->report_every = BLOCK;
}

struct rates meter_seen(const struct replica *replica)
{
	struct rates rates = replica->meter.seen;

	rates.span = place_now(replica_place(replica)) - replica->meter.view_began;
	return rates;
}

static void send_reading(struct replica *replica, usec_t ends_in)
{
	struct meter *meter = &replica->meter;
	struct buf body = { 0 };

	scope_write(&body, replica->table, replica->shard, false);
	buf_put_u8(&body, (uint8_t)((meter->full ? READING_FULL : 0) |
	                            (ends_in != NEVER ? READING_ENDING : 0) |
	                            (meter->turned ? READING_TURNED : 0)));
	buf_put_varint(&body, ~shelf_room(replica->table->shelf));
	buf_put_varint(&body, ends_in != NEVER ? (uint64_t)(ends_in / MILLISECOND) : 0);
	tally_write(&body, &meter->tally);
	call_once(replica_place(replica), replica->steward_address, MESSAGE_READING,
	          buf_bytes(&body));
	buf_free(&body);
	tally_free(&meter->tally);
	meter->unreported = 0;
	meter->turned = false;
}

struct reading reading_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct reading reading = { .full = flags & READING_FULL,
		                   .turned = flags & READING_TURNED,
		                   .room = ~cursor_varint(in) };
	usec_t ends_in = cursor_bounded(in, UINT32_MAX) * MILLISECOND;

	reading.ends_in = flags & READING_ENDING ? ends_in : NEVER;
	reading.tally = tally_read(in);
	return reading;
}

void meter_note_full(struct replica *replica)
{
	if (replica->meter.full || !replica->holder || !replica->table->placement->has_views)
		return;
	replica->meter.full = true;
	send_reading(replica, NEVER);
}

static void tally_service(struct replica *replica, const struct service *service, bool write)
{
	struct meter *meter = &replica->meter;
	struct rng *rng = replica_place(replica)->rng;

	++*(write ? &meter->tally.writes : &meter->tally.reads);
	++*(write ? &meter->seen.writes : &meter->seen.reads);
	tally_add(&meter->tally, service->demand,
	          (struct client_load){ service->client, service->bytes + EXCHANGE_OVERHEAD },
	          CLIENTS_TALLIED, rng);
	if (service->bulk_bytes > 0)
		tally_add(&meter->tally, DEMAND_BULK,
		          (struct client_load){ service->client, service->bulk_bytes },
		          CLIENTS_TALLIED, rng);
}

/* STARR-DCS's E_th. Returns true if it has sent a reading. */
static bool watch_threshold(struct replica *replica)
{
	const struct meter *meter = &replica->meter;
	uint64_t threshold = table_option(replica->table, OPTION_EPOCH_MESSAGES);
	uint64_t warning = MAX(threshold / WARNING_DIVISOR, 1);

	if (threshold == 0 || meter->messages + warning < threshold)
		return false;
	if (epoch_is_ending(replica->table, replica->shard)) {
		if (meter->messages >= threshold)
			epoch_hasten(replica->table, replica->shard);
		return false;
	}
	/* It says so again now and then, in case the steward could not plan yet, or has gone. */
	if ((meter->messages + warning - threshold) % MAX(warning / WARNINGS, 1) != 0)
		return false;

	usec_t each =
		(place_now(replica_place(replica)) - meter->epoch_began) / (usec_t)meter->messages;

	send_reading(replica, each * (usec_t)(threshold - MIN(meter->messages, threshold)));
	return true;
}

static void end_block(struct replica *replica)
{
	struct meter *meter = &replica->meter;
	uint32_t writes = meter->block_writes;

	meter->block_writes = 0;
	if (meter->report_every > BLOCK &&
	    (writes > meter->reported_writes + TURN || writes + TURN < meter->reported_writes)) {
		/* What it has tallied is of the past, and would only blur the next reading. */
		tally_free(&meter->tally);
		meter->turned = true;
		meter->report_every = BLOCK;
	}
	if (meter->unreported < meter->report_every || tally_operations(&meter->tally) == 0)
		return;
	meter->reported_writes = writes;
	meter->report_every = MIN(2 * meter->report_every, REPORT_EVERY_MAX);
	send_reading(replica, NEVER);
}

void meter_count(struct replica *replica, const struct service *service)
{
	struct meter *meter = &replica->meter;
	bool write = service->demand == DEMAND_PUT || service->demand == DEMAND_ADD;

	if (!replica->holder)
		return;
	meter->messages++;
	meter->block_writes += write;
	if (service->first)
		tally_service(replica, service, write);
	if (!replica->table->placement->has_views)
		tally_free(&meter->tally); /* there is no steward to tell */
	else if (watch_threshold(replica))
		meter->block_writes = 0;
	else if (++meter->unreported % BLOCK == 0)
		end_block(replica);
}
