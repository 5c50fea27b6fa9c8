#include "overflow/offload.h"

#include "base/join.h"
#include "base/memory.h"
#include "overflow/admit.h"

#define WAVE_MAX        32
#define OFFLOAD_TIMEOUT (8 * SECOND)

_Static_assert(COPIES_MAX <= WAVE_MAX, "a hint fits among the candidates");

struct candidate {
	struct offload *offload;
	struct offload_target target;
	enum {
		CANDIDATE_UNASKED, /* whether it has room */
		CANDIDATE_LIKELY,
		CANDIDATE_DONE,
	} state;
	bool needs_definition;
	struct call call;
	size_t record_start;
};

struct offload {
	struct table *table;
	unsigned shard;
	uint32_t tag;
	struct record record;
	usec_t started_at;
	size_t wanted, placed;
	bool ring;
	offload_done *done;
	void *arg;

	struct timer timer;
	struct buf avoided;  /* ids */
	bool sought;         /* the holders' first suggestions have not been enough */
	bool silent;         /* some candidate has not answered */
	size_t step, walked; /* the next, and how many it has been through */
	size_t width;
	size_t ring_size; /* as it was at the last step */

	struct candidate *candidates;
	size_t count;
	struct join calls;
	usec_t pause; /* before the next round */
};

void offload_hint_write(struct buf *out, const struct offload_hint *hint)
{
	buf_put_u8(out, hint->ring);
	buf_put_varint(out, hint->count);
	for (size_t i = 0; i < hint->count; i++) {
		address_write(out, hint->hosts[i].host);
		buf_put_varint(out, hint->hosts[i].step);
	}
}

struct offload_hint offload_hint_read(struct cursor *in)
{
	struct offload_hint hint = { .ring = cursor_u8(in) & 1 };

	hint.count = cursor_bounded(in, COPIES_MAX);
	for (size_t i = 0; i < hint.count; i++) {
		hint.hosts[i].host = address_read(in);
		hint.hosts[i].step = cursor_bounded(in, UINT32_MAX);
	}
	return hint;
}

void offload_cancel(struct offload *offload)
{
	if (!offload)
		return;
	for (size_t i = 0; i < offload->count; i++)
		call_cancel(&offload->candidates[i].call);
	timer_stop(&offload->timer);
	buf_free(&offload->avoided);
	free(offload->candidates);
	free(offload);
}

static void finish(struct offload *offload, enum offload_end end)
{
	offload_done *done = offload->done;
	void *arg = offload->arg;
	size_t placed = offload->placed;

	offload_cancel(offload);
	done(arg, end, placed);
}

void offload_avoid(struct offload *offload, struct address node)
{
	buf_put_u64(&offload->avoided, node.id);
}

static bool is_avoided(const struct offload *offload, struct address node)
{
	for (struct cursor in = cursor_of(buf_bytes(&offload->avoided)); cursor_more(&in);) {
		if (cursor_u64(&in) == node.id)
			return true;
	}
	return false;
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct candidate *candidate = arg;
	struct offload *offload = candidate->offload;
	struct cursor opening = *reply;
	uint8_t answer =
		end == CALL_ANSWERED && cursor_more(reply) ? cursor_u8(&opening) : ANSWER_BROKEN;

	offload->silent |= end == CALL_UNANSWERED;
	if (answer == ANSWER_DIFFERS && !candidate->needs_definition) {
		candidate->needs_definition = true;
	} else if (answer == ANSWER_LATER) {
		offload->pause = LATER_PAUSE;
	} else if (candidate->state == CANDIDATE_UNASKED) {
		candidate->state = answer == ANSWER_OK ? CANDIDATE_LIKELY : CANDIDATE_DONE;
	} else {
		candidate->state = CANDIDATE_DONE;
		offload->wanted -= answer == ANSWER_OK;
		offload->placed += answer == ANSWER_OK;
		offload->sought |= answer != ANSWER_OK;
		offload_avoid(offload, candidate->target.host);
	}
	join_leave(&offload->calls);
	/* Last, as what it learns may end the offload. */
	answer_read(reply, offload->table, offload->shard);
}

/* Also each time that it is sent again, because its time to live has run on. */
static void write_record(void *arg)
{
	struct candidate *candidate = arg;
	const struct offload *offload = candidate->offload;
	struct record record = offload->record;

	if (record.ttl != NEVER)
		record.ttl -= core_now(offload->table->core) - offload->started_at;
	candidate->call.message.size = candidate->record_start;
	record_write(&candidate->call.message, &record);
}

static void ask(struct candidate *candidate)
{
	struct offload *offload = candidate->offload;
	struct core *core = offload->table->core;
	struct address to = candidate->target.host;
	struct buf *out = call_begin(&candidate->call, core, MESSAGE_OFFLOAD);
	bool enquiry = candidate->state == CANDIDATE_UNASKED;
	bool needs_full = offload->sought &&
	                  offload->table->definition.encoded.size <= DEFINITION_OFFERED_MAX;

	request_head_write(out, offload->table, offload->shard,
	                   needs_full || candidate->needs_definition);
	buf_put_u8(out, (uint8_t)((enquiry ? OFFLOAD_ENQUIRY : 0) |
	                          (offload->sought ? OFFLOAD_SOUGHT : 0)));
	buf_put_varint(out, candidate->target.step);
	candidate->record_start = out->size;
	if (enquiry) {
		buf_put_varint(out, record_size(&offload->record));
	} else {
		candidate->call.freshen = write_record;
		write_record(candidate);
	}
	join_add(&offload->calls);
	call_send(&candidate->call, to, enquiry ? 2 * call_rto(core, to, 0) : OFFLOAD_TIMEOUT,
	          take_answer, candidate);
}

/* Enquiries first, so that the record goes to the earliest nodes that have room. */
static void ask_candidates(struct offload *offload)
{
	for (size_t i = 0; i < offload->count; i++) {
		if (offload->candidates[i].state == CANDIDATE_UNASKED)
			ask(&offload->candidates[i]);
	}
	if (offload->calls.pending > 0)
		return;
	for (size_t i = 0; i < offload->count && offload->calls.pending < offload->wanted; i++) {
		struct candidate *candidate = &offload->candidates[i];

		if (candidate->state == CANDIDATE_LIKELY &&
		    !is_avoided(offload, candidate->target.host))
			ask(candidate);
	}
}

static void clear_candidates(struct offload *offload, size_t room)
{
	offload->candidates = mem_resize(offload->candidates, room, sizeof(*offload->candidates));
	offload->count = 0;
}

static void add_candidate(struct offload *offload, struct offload_target target, bool likely)
{
	offload->candidates[offload->count++] =
		(struct candidate){ .offload = offload,
		                    .target = target,
		                    .state = likely ? CANDIDATE_LIKELY : CANDIDATE_UNASKED };
}

/* Takes the next nodes as candidates. False if it has been all the way round. */
static bool walk_on(struct offload *offload)
{
	struct table *table = offload->table;
	struct route_step next = { .ring = SIZE_MAX };
	point_t point;

	table->placement->points(table, offload->shard,
	                         table_shard(table, offload->shard)->view.seed, 1, &point);
	clear_candidates(offload, offload->width);
	offload->sought = true;
	while (offload->count < offload->width) {
		if (!route_walk(table->core->route, point, offload->step, &next))
			return true;
		/* When a node comes or goes, the steps so far no longer say who has been asked. */
		if (next.ring != offload->ring_size)
			offload->walked = 0;
		offload->ring_size = next.ring;
		if (offload->walked >= next.ring)
			break;
		if (next.node.id == 0 || (next.wrapped && !offload->ring)) {
			offload->walked += next.ring - MIN(offload->step, next.ring);
			offload->step = 0;
			continue;
		}
		if (!is_avoided(offload, next.node))
			add_candidate(offload,
			              (struct offload_target){ next.node, (uint32_t)offload->step },
			              offload->width <= offload->wanted);
		offload->step++;
		offload->walked++;
	}
	offload->width = MIN(4 * offload->width, WAVE_MAX);
	return offload->count > 0;
}

static void run_round(void *arg)
{
	struct offload *offload = arg;

	offload->pause = 0;
	if (offload->wanted == 0 || table_tag(offload->table, offload->shard) != offload->tag) {
		finish(offload, offload->wanted == 0 ? OFFLOAD_DONE : OFFLOAD_OUTDATED);
		return;
	}
	ask_candidates(offload);
	if (offload->calls.pending > 0)
		return;
	if (!walk_on(offload))
		finish(offload, offload->silent ? OFFLOAD_UNANSWERED : OFFLOAD_NO_ROOM);
	else
		timer_await(&offload->timer, &offload->table->core->routing,
		            offload->count > 0 ? 0 : BACKGROUND_TIMEOUT);
}

static void end_round(void *arg)
{
	struct offload *offload = arg;

	timer_start(&offload->timer, offload->pause);
}

struct offload *offload_start(struct table *table, const struct record *record, size_t copies,
                              const struct offload_hint *hint, offload_done *done, void *arg)
{
	struct offload *offload = mem_alloc(sizeof(*offload));
	unsigned shard = table->placement->shard_of(table, record->id.slot);

	*offload = (struct offload){ .table = table,
		                     .shard = shard,
		                     .tag = table_tag(table, shard),
		                     .record = *record,
		                     .started_at = core_now(table->core),
		                     .wanted = copies,
		                     .ring = hint->ring,
		                     .done = done,
		                     .arg = arg,
		                     .step = hint->count > 0 ? hint->hosts[0].step : 0,
		                     .width = MIN(copies, WAVE_MAX) };
	/* A delete travels with its key only for the sake of watchers. */
	if (kind_is_tombstone(record->kind))
		offload->record.key = offload->record.value = NO_BYTES;
	clear_candidates(offload, hint->count);
	for (size_t i = 0; i < hint->count; i++)
		add_candidate(offload, hint->hosts[i], true);
	join_init(&offload->calls, end_round, offload);
	timer_init(&offload->timer, table->core->timers, run_round, offload);
	timer_start(&offload->timer, 0);
	return offload;
}
