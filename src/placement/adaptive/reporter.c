#include "placement/adaptive/reporter.h"

#include "placement/adaptive/planner.h"
#include "rpc/fanout.h"
#include "table/distances.h"
#include "table/next_view.h"
#include "table/request_head.h"

#define BLOCK           32
#define CLIENTS_SAMPLED 16 /* where they decide only the count */

/* Where the holders are listed, one report has the planner ask all of them. */
#define REPLAN_EVERY_MAX (4 * REPORT_EVERY_MAX)

/* Two blocks of a steady mix differ by more than this less than once in 300 times. */
#define TURN (BLOCK * 3 / 8)

/* A holder reports this far short of the threshold, so that the swap can be announced. */
#define WARNING_DIVISOR 8
#define WARNINGS        4

enum {
	REPORT_FULL = 1,
	REPORT_ENDING = 2,
	REPORT_TURNED = 4,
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

static void write_report(struct buf *out, struct replica *replica, usec_t ends_in)
{
	struct reporter *reporter = reporter_of(replica);

	buf_put_u8(out, (uint8_t)((reporter->full ? REPORT_FULL : 0) |
	                          (ends_in != NEVER ? REPORT_ENDING : 0) |
	                          (reporter->turned ? REPORT_TURNED : 0)));
	buf_put_varint(out, ~table_store_room(replica->table->local));
	buf_put_varint(out, ends_in != NEVER ? (uint64_t)(ends_in / MILLISECOND) : 0);
	profile_write(out, &reporter->profile);
	profile_free(&reporter->profile);
	reporter->unreported = 0;
	reporter->turned = false;
}

static void send_report(struct replica *replica, usec_t ends_in)
{
	struct buf body = { 0 };

	request_head_write(&body, replica->table, replica->shard, false);
	write_report(&body, replica, ends_in);
	call_once(replica_core(replica), replica->first_holder, MESSAGE_REPORT, buf_bytes(&body));
	buf_free(&body);
}

static void report_less_often(struct replica *replica, uint32_t writes)
{
	struct reporter *reporter = reporter_of(replica);
	uint32_t limit =
		planner_lists_holders(replica->table) ? REPLAN_EVERY_MAX : REPORT_EVERY_MAX;

	reporter->reported_writes = writes;
	reporter->report_every = MIN(2 * reporter->report_every, limit);
}

void reporter_answer(struct replica *replica, struct buf *out)
{
	struct reporter *reporter = reporter_of(replica);

	if (reporter->unreported >= BLOCK)
		report_less_often(replica, reporter->last_writes);
	reporter->block_writes = 0;
	write_report(out, replica, NEVER);
}

bool reporter_is_full(const struct replica *replica)
{
	return reporter_of(replica)->full;
}

struct stats_report report_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct stats_report report = { .full = flags & REPORT_FULL,
		                       .turned = flags & REPORT_TURNED,
		                       .room = ~cursor_varint(in) };
	usec_t ends_in = cursor_bounded(in, UINT32_MAX) * MILLISECOND;

	report.ends_in = flags & REPORT_ENDING ? ends_in : NEVER;
	report.profile = profile_read(in);
	return report;
}

void reporter_note_full(struct replica *replica)
{
	if (reporter_of(replica)->full)
		return;
	reporter_of(replica)->full = true;
	send_report(replica, NEVER);
}

static void profile_service(struct replica *replica, const struct service *service, bool write)
{
	struct reporter *reporter = reporter_of(replica);
	struct rng *rng = replica_core(replica)->rng;
	size_t limit = planner_lists_holders(replica->table) ? PROFILE_REPORT_MAX : CLIENTS_SAMPLED;

	++*(write ? &reporter->profile.writes : &reporter->profile.reads);

	profile_add(&reporter->profile, service->demand,
	            (struct client_load){ service->client, service->bytes + EXCHANGE_OVERHEAD },
	            limit, rng);
	if (service->bulk_bytes > 0)
		profile_add(&reporter->profile, DEMAND_BULK,
		            (struct client_load){ service->client, service->bulk_bytes }, limit,
		            rng);
}

/* STARR-DCS's E_th. Returns true if it has sent a report. */
static bool watch_threshold(struct replica *replica)
{
	const struct stats *stats = &replica->stats;
	uint64_t threshold = table_option(replica->table, OPTION_EPOCH_MESSAGES);
	uint64_t warning = MAX(threshold / WARNING_DIVISOR, 1);

	if (threshold == 0 || stats->messages + warning < threshold)
		return false;
	if (epoch_is_ending(replica->table, replica->shard)) {
		if (stats->messages >= threshold)
			next_view_begin_now(replica->table, replica->shard);
		return false;
	}
	/* It says so again now and then, in case the planner could not plan yet, or has gone. */
	if ((stats->messages + warning - threshold) % MAX(warning / WARNINGS, 1) != 0)
		return false;

	usec_t each =
		(core_now(replica_core(replica)) - stats->epoch_began) / (usec_t)stats->messages;

	send_report(replica, each * (usec_t)(threshold - MIN(stats->messages, threshold)));
	return true;
}

static void end_block(struct replica *replica)
{
	struct reporter *reporter = reporter_of(replica);
	uint32_t writes = reporter->last_writes = reporter->block_writes;

	reporter->block_writes = 0;
	if (reporter->report_every > BLOCK && (writes > reporter->reported_writes + TURN ||
	                                       writes + TURN < reporter->reported_writes)) {
		/* What it has counted is of the past, and would only blur the next report. */
		profile_free(&reporter->profile);
		reporter->turned = true;
		reporter->report_every = BLOCK;
	}
	if (reporter->unreported < reporter->report_every ||
	    profile_operations(&reporter->profile) == 0)
		return;
	report_less_often(replica, writes);
	send_report(replica, NEVER);
}

void reporter_count(struct replica *replica, const struct service *service)
{
	struct reporter *reporter = reporter_of(replica);
	bool write = service_is_write(service);

	reporter->block_writes += write;
	if (service->first)
		profile_service(replica, service, write);
	if (write && replica->number == 0)
		planner_note_write(replica);
	if (watch_threshold(replica))
		reporter->block_writes = 0;
	else if (++reporter->unreported % BLOCK == 0)
		end_block(replica);
}
