#include "client/probe.h"

#include "base/memory.h"
#include "client/shard_op.h"
#include "replica/holder.h"
#include "table/holders.h"
#include "table/next_view.h"
#include "table/watchers.h"

struct probe {
	struct shard_op op;
	struct probe_options options;
	struct holder_report *holders;       /* in the order of the targets */
	uint64_t guest_records, guest_bytes; /* on the hosts */
	probe_done *done;
	void *arg;
};

static void destroy(void *arg)
{
	struct probe *probe = arg;

	shard_op_end(&probe->op);
	free(probe->holders);
	free(probe);
}

static void fail(struct shard_op *op, enum outcome outcome, const char *reason)
{
	struct probe *probe = (struct probe *)op;

	if (probe->done)
		probe->done(probe->arg, outcome, reason, NULL);
	destroy(probe);
}

static void begin(struct shard_op *op)
{
	struct probe *probe = (struct probe *)op;
	const struct target *target;
	size_t i = 0;

	probe->guest_records = probe->guest_bytes = 0;
	probe->holders = mem_resize(probe->holders, op->holder_count, sizeof(*probe->holders));
	TAILQ_FOREACH (target, &op->targets, entry)
		probe->holders[i++] = (struct holder_report){ .id = target->address.id,
			                                      .locator = target->address.locator,
			                                      .distance = target->distance };
}

static void compose(struct shard_op *op, UNUSED struct target *target, struct buf *out)
{
	const struct probe_options *options = &((struct probe *)op)->options;
	struct next_view next_view = next_view_of(op->base.table, op->shard);
	bool warn = options->next_view && next_view.view.size > 0;

	buf_put_u8(out, (uint8_t)((options->report ? PROBE_REPORT : 0) |
	                          (options->usage ? PROBE_USAGE : 0) |
	                          (options->watch_lease ? PROBE_WATCH : 0) |
	                          (warn ? PROBE_NEXT_VIEW : 0)));
	if (options->watch_lease)
		watch_lease_write(
			out, &(struct watch_lease){ route_self(op->base.core->route),
		                                    bytes_of(options->prefix, options->prefix_size),
		                                    options->watch_lease });
	if (warn)
		next_view_write(out, &next_view);
}

static void read_report(struct holder_report *holder, struct cursor *answer)
{
	cursor_string(answer, holder->name, sizeof(holder->name));
	holder->records = cursor_varint(answer);
	holder->bytes = cursor_varint(answer);
	holder->events = cursor_varint(answer);
	holder->event_bytes = cursor_varint(answer);
	holder->messages = cursor_varint(answer);
	holder->seen = rates_read(answer);
}

static bool take(struct shard_op *op, struct target *target, struct cursor *answer)
{
	struct probe *probe = (struct probe *)op;

	if (target->host && !target->noted && probe->options.report) {
		target->noted = true;
		cursor_blob(answer, NODE_NAME_MAX);
		probe->guest_records += cursor_varint(answer);
		probe->guest_bytes += cursor_varint(answer);
		return false;
	}
	for (size_t i = 0; i < op->holder_count; i++) {
		struct holder_report *holder = &probe->holders[i];

		if (holder->id != target->address.id)
			continue;
		holder->current = target->current;
		if (probe->options.report)
			read_report(holder, answer);
		shard_op_take_coverage(target, answer);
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
	size_t copies = probe->op.primary_count;

	for (size_t i = 0; i < report->holder_count; i++) {
		records += report->holders[i].records;
		bytes += report->holders[i].bytes;
	}
	if (!report->spread)
		copies = report->holder_count;
	report->records = MAX(report->records, records / copies);
	report->bytes = MAX(report->bytes, bytes / copies);
}

static void conclude(struct shard_op *op)
{
	struct probe *probe = (struct probe *)op;
	const struct view *view = &table_shard(op->base.table, op->shard)->view;
	const struct target *target;
	struct shard_report report = {
		.shard = op->shard,
		.epoch = view->epoch,
		.revision = view->revision,
		.spread = op->spread,
		.partial = shard_op_is_partial(op, false) || shard_op_is_partial(op, true),
		.basis = view->basis,
		.changes_in = next_view_of(op->base.table, op->shard).delay,
		.holders = probe->holders,
		.holder_count = op->holder_count,
	};

	if (shard_op_fail_if_short(op) || (report.partial && shard_op_await_coverage(op)))
		return;
	add_up(&report, op->primary_count);
	report.held_back = !holders_can_be_listed(op->base.core);
	for (size_t i = 0; i < report.holder_count && view->basis.chosen; i++)
		report.stand_ins += !view_lists(view, report.holders[i].id);
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (!target->holder && target->state == TARGET_ANSWERED && !target->absent)
			++*(target->host ? &report.hosts : &report.strays);
	}
	if (report.hosts > 0)
		add_guests(&report, probe);
	if (probe->done)
		probe->done(probe->arg, OUTCOME_OK, NULL, &report);
	destroy(probe);
}

static const struct shard_op_kind probing = {
	.type = MESSAGE_PROBE,
	.along_tree = true,
	.begin = begin,
	.compose = compose,
	.take = take,
	.conclude = conclude,
	.fail = fail,
	.destroy = destroy,
};

void probe_start(struct core *core, const char *table, uint64_t slot,
                 const struct probe_options *options, usec_t deadline, probe_done *done, void *arg)
{
	struct probe *probe = mem_alloc(sizeof(*probe));

	probe->options = *options;
	probe->done = done;
	probe->arg = arg;
	shard_op_start(&probe->op, &probing, core, table, slot, deadline);
	probe->op.base.creates = options->create ? CREATE_TO_WATCH : CREATE_NONE;
}
