#include "overflow/offload.h"

#include "base/join.h"
#include "base/memory.h"
#include "overflow/admit.h"

#define WAVE_MAX       32
#define LODGE_PATIENCE (8 * SECOND)

_Static_assert(COPIES_MAX <= WAVE_MAX, "a hint fits among the candidates");

struct candidate {
	struct lodge *lodge;
	struct lodging lodging;
	enum {
		CANDIDATE_UNASKED, /* whether it has room */
		CANDIDATE_HOPEFUL,
		CANDIDATE_DONE,
	} state;
	bool needs_definition;
	struct call call;
	size_t record_start;
};

struct lodge {
	struct table *table;
	unsigned shard;
	uint32_t tag;
	struct record record;
	usec_t started_at;
	size_t wanted;
	bool ring;
	lodge_done *done;
	void *arg;

	struct timer timer;
	struct buf avoided;  /* ids */
	bool sought;         /* the holders' first suggestions have not been enough */
	size_t step, walked; /* the next, and how many it has been through */
	size_t width;
	size_t ring_size; /* as it was at the last step */

	struct candidate *candidates;
	size_t count;
	struct join calls;
	usec_t pause; /* before the next round */
};

void lodge_hint_write(struct buf *out, const struct lodge_hint *hint)
{
	buf_put_u8(out, hint->ring);
	buf_put_varint(out, hint->count);
	for (size_t i = 0; i < hint->count; i++) {
		address_write(out, hint->hosts[i].host);
		buf_put_varint(out, hint->hosts[i].step);
	}
}

struct lodge_hint lodge_hint_read(struct cursor *in)
{
	struct lodge_hint hint = { .ring = cursor_u8(in) & 1 };

	hint.count = cursor_bounded(in, COPIES_MAX);
	for (size_t i = 0; i < hint.count; i++) {
		hint.hosts[i].host = address_read(in);
		hint.hosts[i].step = cursor_bounded(in, UINT32_MAX);
	}
	return hint;
}

void lodge_cancel(struct lodge *lodge)
{
	if (!lodge)
		return;
	for (size_t i = 0; i < lodge->count; i++)
		call_cancel(&lodge->candidates[i].call);
	timer_stop(&lodge->timer);
	buf_free(&lodge->avoided);
	free(lodge->candidates);
	free(lodge);
}

static void finish(struct lodge *lodge, enum lodge_end end)
{
	lodge_done *done = lodge->done;
	void *arg = lodge->arg;

	lodge_cancel(lodge);
	done(arg, end);
}

void lodge_avoid(struct lodge *lodge, struct address node)
{
	buf_put_u64(&lodge->avoided, node.id);
}

static bool is_avoided(const struct lodge *lodge, struct address node)
{
	for (struct cursor in = cursor_of(buf_bytes(&lodge->avoided)); cursor_more(&in);) {
		if (cursor_u64(&in) == node.id)
			return true;
	}
	return false;
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct candidate *candidate = arg;
	struct lodge *lodge = candidate->lodge;
	struct cursor opening = *reply;
	uint8_t answer =
		end == CALL_ANSWERED && cursor_more(reply) ? cursor_u8(&opening) : ANSWER_BROKEN;

	if (answer == ANSWER_DIFFERS && !candidate->needs_definition) {
		candidate->needs_definition = true;
	} else if (answer == ANSWER_LATER) {
		lodge->pause = ROUTING_PAUSE;
	} else if (candidate->state == CANDIDATE_UNASKED) {
		candidate->state = answer == ANSWER_OK ? CANDIDATE_HOPEFUL : CANDIDATE_DONE;
	} else {
		candidate->state = CANDIDATE_DONE;
		lodge->wanted -= answer == ANSWER_OK;
		lodge->sought |= answer != ANSWER_OK;
		lodge_avoid(lodge, candidate->lodging.host);
	}
	join_leave(&lodge->calls);
	answer_read(reply, lodge->table,
	            lodge->shard); /* last, as what it learns may end the lodge */
}

/* Also each time that it is sent again, because its time to live has run on. */
static void write_record(void *arg)
{
	struct candidate *candidate = arg;
	const struct lodge *lodge = candidate->lodge;
	struct record record = lodge->record;

	if (record.ttl != NEVER)
		record.ttl -= place_now(lodge->table->place) - lodge->started_at;
	candidate->call.message.size = candidate->record_start;
	record_write(&candidate->call.message, &record);
}

static void ask(struct candidate *candidate)
{
	struct lodge *lodge = candidate->lodge;
	struct place *place = lodge->table->place;
	struct address to = candidate->lodging.host;
	struct buf *out = call_begin(&candidate->call, place, MESSAGE_LODGE);
	bool enquiry = candidate->state == CANDIDATE_UNASKED;
	bool stranger =
		lodge->sought && lodge->table->definition.encoded.size <= DEFINITION_OFFERED_MAX;

	scope_write(out, lodge->table, lodge->shard, stranger || candidate->needs_definition);
	buf_put_u8(out,
	           (uint8_t)((enquiry ? LODGE_ENQUIRY : 0) | (lodge->sought ? LODGE_SOUGHT : 0)));
	buf_put_varint(out, candidate->lodging.step);
	candidate->record_start = out->size;
	if (enquiry) {
		buf_put_varint(out, record_size(&lodge->record));
	} else {
		candidate->call.freshen = write_record;
		write_record(candidate);
	}
	join_add(&lodge->calls);
	call_send(&candidate->call, to, enquiry ? 2 * call_timeout(place, to, 0) : LODGE_PATIENCE,
	          take_answer, candidate);
}

/* Enquiries first, so that the record goes to the earliest nodes that have room. */
static void ask_candidates(struct lodge *lodge)
{
	for (size_t i = 0; i < lodge->count; i++) {
		if (lodge->candidates[i].state == CANDIDATE_UNASKED)
			ask(&lodge->candidates[i]);
	}
	if (lodge->calls.pending > 0)
		return;
	for (size_t i = 0; i < lodge->count && lodge->calls.pending < lodge->wanted; i++) {
		struct candidate *candidate = &lodge->candidates[i];

		if (candidate->state == CANDIDATE_HOPEFUL &&
		    !is_avoided(lodge, candidate->lodging.host))
			ask(candidate);
	}
}

static void clear_candidates(struct lodge *lodge, size_t room)
{
	lodge->candidates = mem_resize(lodge->candidates, room, sizeof(*lodge->candidates));
	lodge->count = 0;
}

static void add_candidate(struct lodge *lodge, struct lodging lodging, bool hopeful)
{
	lodge->candidates[lodge->count++] =
		(struct candidate){ .lodge = lodge,
		                    .lodging = lodging,
		                    .state = hopeful ? CANDIDATE_HOPEFUL : CANDIDATE_UNASKED };
}

/* Takes the next nodes as candidates. False if it has been all the way round. */
static bool walk_on(struct lodge *lodge)
{
	struct table *table = lodge->table;
	struct route_step next = { .ring = SIZE_MAX };
	point_t point;

	table->placement->points(table, lodge->shard, table_shard(table, lodge->shard)->view.draw,
	                         1, &point);
	clear_candidates(lodge, lodge->width);
	lodge->sought = true;
	while (lodge->count < lodge->width) {
		if (!route_walk(table->place->route, point, lodge->step, &next))
			return true;
		/* When a node comes or goes, the steps so far no longer say who has been asked. */
		if (next.ring != lodge->ring_size)
			lodge->walked = 0;
		lodge->ring_size = next.ring;
		if (lodge->walked >= next.ring)
			break;
		if (next.node.id == 0 || (next.wrapped && !lodge->ring)) {
			lodge->walked += next.ring - MIN(lodge->step, next.ring);
			lodge->step = 0;
			continue;
		}
		if (!is_avoided(lodge, next.node))
			add_candidate(lodge, (struct lodging){ next.node, (uint32_t)lodge->step },
			              lodge->width <= lodge->wanted);
		lodge->step++;
		lodge->walked++;
	}
	lodge->width = MIN(4 * lodge->width, WAVE_MAX);
	return lodge->count > 0;
}

static void run_round(void *arg)
{
	struct lodge *lodge = arg;

	lodge->pause = 0;
	if (lodge->wanted == 0 || table_tag(lodge->table, lodge->shard) != lodge->tag) {
		finish(lodge, lodge->wanted == 0 ? LODGE_DONE : LODGE_OUTDATED);
		return;
	}
	ask_candidates(lodge);
	if (lodge->calls.pending > 0)
		return;
	if (walk_on(lodge))
		timer_start(&lodge->timer, lodge->count > 0 ? 0 : ROUTING_PAUSE);
	else
		finish(lodge, LODGE_NO_ROOM);
}

static void end_round(void *arg)
{
	struct lodge *lodge = arg;

	timer_start(&lodge->timer, lodge->pause);
}

struct lodge *lodge_start(struct table *table, const struct record *record, size_t copies,
                          const struct lodge_hint *hint, lodge_done *done, void *arg)
{
	struct lodge *lodge = mem_alloc(sizeof(*lodge));
	unsigned shard = table->placement->shard_of(table, record->id.slot);

	*lodge = (struct lodge){ .table = table,
		                 .shard = shard,
		                 .tag = table_tag(table, shard),
		                 .record = *record,
		                 .started_at = place_now(table->place),
		                 .wanted = copies,
		                 .ring = hint->ring,
		                 .done = done,
		                 .arg = arg,
		                 .step = hint->count > 0 ? hint->hosts[0].step : 0,
		                 .width = MIN(copies, WAVE_MAX) };
	/* A delete travels with its key only for the sake of watchers. */
	if (kind_is_tombstone(record->kind))
		lodge->record.key = lodge->record.value = NO_BYTES;
	clear_candidates(lodge, hint->count);
	for (size_t i = 0; i < hint->count; i++)
		add_candidate(lodge, hint->hosts[i], true);
	join_init(&lodge->calls, end_round, lodge);
	timer_init(&lodge->timer, table->place->timers, run_round, lodge);
	timer_start(&lodge->timer, 0);
	return lodge;
}
