#include "placement/adaptive/reporter.h"

#include "table/distances.h"
#include "table/next_view.h"
#include "table/request_head.h"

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

static struct reporter *reporter_of(const struct replica *replica)
{
	struct reporter *reporter = &adaptive_of(replica)->reporter;

	if (reporter->tag != replica->tag || reporter->report_every == 0) {
		reporter->tag = replica->tag;
		reporter->full = false;
		reporter->report_every = BLOCK;
	}
	return reporter;
}

static void send_reading(struct replica *replica, usec_t ends_in)
{
	struct reporter *reporter = reporter_of(replica);
	struct buf body = { 0 };

	scope_write(&body, replica->table, replica->shard, false);
	buf_put_u8(&body, (uint8_t)((reporter->full ? READING_FULL : 0) |
	                            (ends_in != NEVER ? READING_ENDING : 0) |
	                            (reporter->turned ? READING_TURNED : 0)));
	buf_put_varint(&body, ~shelf_room(replica->table->shelf));
	buf_put_varint(&body, ends_in != NEVER ? (uint64_t)(ends_in / MILLISECOND) : 0);
	tally_write(&body, &reporter->tally);
	call_once(replica_place(replica), replica->first_holder, MESSAGE_READING, buf_bytes(&body));
	buf_free(&body);
	tally_free(&reporter->tally);
	reporter->unreported = 0;
	reporter->turned = false;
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

void reporter_note_full(struct replica *replica)
{
	if (reporter_of(replica)->full)
		return;
	reporter_of(replica)->full = true;
	send_reading(replica, NEVER);
}

static void tally_service(struct replica *replica, const struct service *service, bool write)
{
	struct reporter *reporter = reporter_of(replica);
	struct rng *rng = replica_place(replica)->rng;

	++*(write ? &reporter->tally.writes : &reporter->tally.reads);

	tally_add(&reporter->tally, service->demand,
	          (struct client_load){ service->client, service->bytes + EXCHANGE_OVERHEAD },
	          CLIENTS_TALLIED, rng);
	if (service->bulk_bytes > 0)
		tally_add(&reporter->tally, DEMAND_BULK,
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
	struct reporter *reporter = reporter_of(replica);
	uint32_t writes = reporter->block_writes;

	reporter->block_writes = 0;
	if (reporter->report_every > BLOCK && (writes > reporter->reported_writes + TURN ||
	                                       writes + TURN < reporter->reported_writes)) {
		/* What it has tallied is of the past, and would only blur the next reading. */
		tally_free(&reporter->tally);
		reporter->turned = true;
		reporter->report_every = BLOCK;
	}
	if (reporter->unreported < reporter->report_every ||
	    tally_operations(&reporter->tally) == 0)
		return;
	reporter->reported_writes = writes;
	reporter->report_every = MIN(2 * reporter->report_every, REPORT_EVERY_MAX);
	send_reading(replica, NEVER);
}

void reporter_count(struct replica *replica, const struct service *service)
{
	struct reporter *reporter = reporter_of(replica);
	bool write = service_is_write(service);

	reporter->block_writes += write;
	if (service->first)
		tally_service(replica, service, write);
	if (watch_threshold(replica))
		reporter->block_writes = 0;
	else if (++reporter->unreported % BLOCK == 0)
		end_block(replica);
}
