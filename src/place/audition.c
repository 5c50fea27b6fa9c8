#include "place/audition.h"

#include <math.h>

#include "base/memory.h"

/* An inquiry costs about as much as one operation, or a few if a roster must be fetched for it. */
#define OPERATIONS_PER_INQUIRY 200
#define INQUIRIES_MAX          DRAWS_MAX

#define ROUTING_PATIENCE (2 * SECOND)

/* Roughly what each operation of an epoch adds to the frames of a holder. */
#define FRAMES_PER_OPERATION 2

/* A hub carries far more than the mean wherever the holders are. */
#define WEAR_MAX 2.0

struct nominee {
	struct audition *audition;
	struct call call;
	bool answered;
	uint64_t frames;
};

struct audition {
	struct table *table;
	unsigned shard;
	uint64_t operations;
	size_t count, draws;
	void (*done)(void *arg);
	void *arg;

	struct timer timer;
	usec_t routing_deadline;
	size_t pending;
	struct address holders[INQUIRIES_MAX]; /* draw by draw; the id is 0 where it is unknown */
	struct nominee nominees[];             /* one for each, unless the node came earlier */
};

size_t audition_draws(uint64_t operations, size_t count)
{
	return (size_t)MIN(operations / OPERATIONS_PER_INQUIRY, INQUIRIES_MAX) / count;
}

static size_t first_seat(const struct audition *audition, size_t seat)
{
	size_t first = 0;

	while (audition->holders[first].id != audition->holders[seat].id)
		first++;
	return first;
}

static void finish_part(struct audition *audition)
{
	if (--audition->pending == 0)
		audition->done(audition->arg);
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct nominee *nominee = arg;

	nominee->frames = cursor_varint(reply);
	nominee->answered = end == CALL_ANSWERED && !reply->failed;
	finish_part(nominee->audition);
}

/* False if routing cannot say yet who some of them are. */
static bool find_nominees(struct audition *audition)
{
	uint64_t next = table_shard(audition->table, audition->shard)->view.draw + 1;
	bool found = true;

	for (size_t i = 0; i < audition->draws; i++) {
		struct address *holders = &audition->holders[i * audition->count];

		if (table_holders_at(audition->table, audition->shard, next + i, audition->count,
		                     holders) < audition->count) {
			memset(holders, 0, audition->count * sizeof(*holders));
			found = false;
		}
	}
	return found;
}

static void inquire(void *arg)
{
	struct audition *audition = arg;
	struct place *place = audition->table->place;

	if (!find_nominees(audition) && place_now(place) < audition->routing_deadline) {
		timer_start(&audition->timer, ROUTING_PAUSE);
		return;
	}
	audition->pending = 1;
	for (size_t seat = 0; seat < audition->draws * audition->count; seat++) {
		struct nominee *nominee = &audition->nominees[seat];
		struct address to = audition->holders[seat];

		if (to.id == 0 || first_seat(audition, seat) < seat)
			continue;
		nominee->audition = audition;
		audition->pending++;
		call_begin(&nominee->call, place, MESSAGE_WEAR);
		call_send(&nominee->call, to, call_timeout(place, to, 0), take_answer, nominee);
	}
	finish_part(audition);
}

struct audition *audition_start(struct table *table, unsigned shard, uint64_t operations,
                                size_t count, void (*done)(void *arg), void *arg)
{
	size_t draws = audition_draws(operations, count);
	struct audition *audition =
		mem_alloc(sizeof(*audition) + draws * count * sizeof(struct nominee));

	audition->table = table;
	audition->shard = shard;
	audition->operations = operations;
	audition->count = count;
	audition->draws = draws;
	audition->done = done;
	audition->arg = arg;
	audition->routing_deadline = place_now(table->place) + ROUTING_PATIENCE;
	timer_init(&audition->timer, table->place->timers, inquire, audition);
	timer_start(&audition->timer, 0);
	return audition;
}

/* What a usual node will have carried after an epoch as a holder. Less than that matters little. */
static double usual_frames(const struct audition *audition)
{
	double sum = 0;
	size_t answers = 0;

	for (size_t seat = 0; seat < audition->draws * audition->count; seat++) {
		sum += (double)audition->nominees[seat].frames;
		answers += audition->nominees[seat].answered;
	}
	return sum / (double)MAX(answers, 1) + FRAMES_PER_OPERATION * (double)audition->operations;
}

double audition_wear(const struct audition *audition, size_t skipped)
{
	double usual = usual_frames(audition), squares = 0;

	for (size_t i = 0; i < audition->count; i++) {
		const struct nominee *nominee =
			&audition->nominees[first_seat(audition, skipped * audition->count + i)];
		double wear = nominee->answered ? (double)nominee->frames / usual : 1;

		if (!nominee->answered && skipped > 0)
			return INFINITY;
		squares += MIN(wear * wear, WEAR_MAX * WEAR_MAX);
	}
	return squares / (double)audition->count;
}

void audition_free(struct audition *audition)
{
	if (!audition)
		return;
	for (size_t seat = 0; seat < audition->draws * audition->count; seat++)
		call_cancel(&audition->nominees[seat].call);
	timer_stop(&audition->timer);
	free(audition);
}

void audition_serve(struct place *place, __attribute__((unused)) struct cursor *in,
                    struct buf *reply)
{
	struct route_status status;

	route_get_status(place->route, &status);
	buf_put_varint(reply, status.frames_sent + status.frames_received);
}
