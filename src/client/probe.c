#include "client/probe.h"

#include "base/memory.h"
#include "client/shard_op.h"
#include "replica/holder.h"
#include "table/next_view.h"
#include "table/watchers.h"

struct probe {
	struct canvass canvass;
	struct probe_wish wish;
	struct holder_report *holders;       /* in the order of the members */
	uint64_t guest_records, guest_bytes; /* on the hosts */
	probe_done *done;
	void *arg;
};

static void destroy(void *arg)
{
	struct probe *probe = arg;

	canvass_end(&probe->canvass);
	free(probe->holders);
	free(probe);
}

static void fail(struct canvass *canvass, enum outcome outcome, const char *reason)
{
	struct probe *probe = (struct probe *)canvass;

	if (probe->done)
		probe->done(probe->arg, outcome, reason, NULL);
	destroy(probe);
}

static void begin(struct canvass *canvass)
{
	struct probe *probe = (struct probe *)canvass;
	const struct member *member;
	size_t i = 0;

	probe->guest_records = probe->guest_bytes = 0;
	probe->holders = mem_resize(probe->holders, canvass->holder_count, sizeof(*probe->holders));
	TAILQ_FOREACH (member, &canvass->members, entry)
		probe->holders[i++] = (struct holder_report){ .id = member->address.id,
			                                      .locator = member->address.locator,
			                                      .distance = member->distance };
}

static void compose(struct canvass *canvass, __attribute__((unused)) struct member *member,
                    struct buf *out)
{
	const struct probe_wish *wish = &((struct probe *)canvass)->wish;
	struct forecast forecast = epoch_forecast(canvass->base.table, canvass->shard);
	bool warn = wish->forecast && forecast.view.size > 0;

	buf_put_u8(out,
	           (uint8_t)((wish->report ? PROBE_REPORT : 0) | (wish->usage ? PROBE_USAGE : 0) |
	                     (wish->watch_lease ? PROBE_WATCH : 0) | (warn ? PROBE_FORECAST : 0)));
	if (wish->watch_lease)
		watch_lease_write(out,
		                  &(struct watch_lease){ route_self(canvass->base.place->route),
		                                         bytes_of(wish->prefix, wish->prefix_size),
		                                         wish->watch_lease });
	if (warn)
		forecast_write(out, &forecast);
}

static bool take(struct canvass *canvass, struct member *member, struct cursor *answer)
{
	struct probe *probe = (struct probe *)canvass;

	if (member->host && !member->noted && probe->wish.report) {
		member->noted = true;
		cursor_blob(answer, NODE_NAME_MAX);
		probe->guest_records += cursor_varint(answer);
		probe->guest_bytes += cursor_varint(answer);
		return false;
	}
	for (size_t i = 0; i < canvass->holder_count; i++) {
		struct holder_report *holder = &probe->holders[i];

		if (holder->id != member->address.id)
			continue;
		holder->current = member->current;
		if (!probe->wish.report)
			break;
		cursor_string(answer, holder->name, sizeof(holder->name));
		holder->records = cursor_varint(answer);
		holder->bytes = cursor_varint(answer);
		holder->events = cursor_varint(answer);
		holder->event_bytes = cursor_varint(answer);
		holder->messages = cursor_varint(answer);
		holder->seen = rates_read(answer);
	}
	return false;
}

/* Every holder has the values. The events of a spread shard are each on `copies` of them. */
static void add_up(struct shard_report *report, size_t copies)
{
	uint64_t events = 0, event_bytes = 0;

	for (size_t i = 0; i < report->holder_count; i++) {
		const struct holder_report *holder = &report->holders[i];
		uint64_t own = report->spread ? holder->events : 0;
		uint64_t own_bytes = report->spread ? holder->event_bytes : 0;

		report->records = MAX(report->records, holder->records - own);
		report->bytes = MAX(report->bytes, holder->bytes - own_bytes);
		events += own;
		event_bytes += own_bytes;
		report->seen.reads += holder->seen.reads;
		report->seen.writes += holder->seen.writes;
		report->seen.span = MAX(report->seen.span, holder->seen.span);
	}
	report->records += events / copies;
	report->bytes += event_bytes / copies;
}

/* Full holders differ in what they have, but each record is on about `copies` nodes. */
static void add_guests(struct shard_report *report, const struct probe *probe)
{
	uint64_t records = probe->guest_records, bytes = probe->guest_bytes;
	size_t copies = probe->canvass.core_count;

	for (size_t i = 0; i < report->holder_count; i++) {
		records += report->holders[i].records;
		bytes += report->holders[i].bytes;
	}
	if (!report->spread)
		copies = report->holder_count;
	report->records = MAX(report->records, records / copies);
	report->bytes = MAX(report->bytes, bytes / copies);
}

static void conclude(struct canvass *canvass)
{
	struct probe *probe = (struct probe *)canvass;
	const struct view *view = &table_shard(canvass->base.table, canvass->shard)->view;
	const struct member *member;
	struct shard_report report = {
		.shard = canvass->shard,
		.epoch = view->epoch,
		.revision = view->revision,
		.spread = canvass->spread,
		.basis = view->basis,
		.changes_in = epoch_forecast(canvass->base.table, canvass->shard).delay,
		.holders = probe->holders,
		.holder_count = canvass->holder_count,
	};

	if (canvass_fail_if_short(canvass))
		return;
	add_up(&report, canvass->core_count);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (!member->holder && member->state == MEMBER_ANSWERED && !member->absent)
			++*(member->host ? &report.hosts : &report.strays);
	}
	if (report.hosts > 0)
		add_guests(&report, probe);
	if (probe->done)
		probe->done(probe->arg, OUTCOME_OK, NULL, &report);
	destroy(probe);
}

static const struct canvass_kind probing = {
	.type = MESSAGE_PROBE,
	.along_tree = true,
	.begin = begin,
	.compose = compose,
	.take = take,
	.conclude = conclude,
	.fail = fail,
	.destroy = destroy,
};

void probe_start(struct place *place, const char *table, uint64_t slot,
                 const struct probe_wish *wish, usec_t deadline, probe_done *done, void *arg)
{
	struct probe *probe = mem_alloc(sizeof(*probe));

	probe->wish = *wish;
	probe->done = done;
	probe->arg = arg;
	canvass_start(&probe->canvass, &probing, place, table, slot, deadline);
	probe->canvass.base.creates = wish->create;
}
