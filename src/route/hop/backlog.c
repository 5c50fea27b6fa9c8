/*
 * The adverts that each neighbour on a routed link has yet to be sent, as in OSPF's retransmission
 * lists. Each gets a copy of its own, so a hub could fill its link's queue many times over. So they
 * leave in turns, within a window that follows the link's pace. An advert that is owed twice, or
 * replaced while it waits, is sent once.
 */
#include "base/memory.h"
#include "route/hop/internal.h"

#define WINDOW_MIN   (4 * KIB)
#define WINDOW_FIRST (12 * KIB)
#define WINDOW_MAX   (512 * KIB)
#define BATCH_MIN    (1 * KIB)

#define POLL (5 * MILLISECOND)

/* A batch that takes longer has met a queue. Other traffic may hide that it has arrived. */
#define PROMPT (150 * MILLISECOND)

#define WORD_BITS 32

void backlog_add(struct hop *hop, struct adjacency *to, slot_t slot)
{
	struct backlog *backlog = &to->backlog;

	if (slot / WORD_BITS >= backlog->words) {
		size_t words = hop->graph.capacity / WORD_BITS + 1;

		backlog->bits = mem_resize(backlog->bits, words, sizeof(*backlog->bits));
		memset(backlog->bits + backlog->words, 0,
		       (words - backlog->words) * sizeof(*backlog->bits));
		backlog->words = words;
	}
	backlog->bits[slot / WORD_BITS] |= UINT32_C(1) << slot % WORD_BITS;
	timer_start_within(&hop->pacer.timer, 0);
}

bool backlog_remove(struct adjacency *from, slot_t slot)
{
	struct backlog *backlog = &from->backlog;
	uint32_t bit = UINT32_C(1) << slot % WORD_BITS;

	if (slot / WORD_BITS >= backlog->words || !(backlog->bits[slot / WORD_BITS] & bit))
		return false;
	backlog->bits[slot / WORD_BITS] &= ~bit;
	return true;
}

void backlog_clear(struct adjacency *adjacency)
{
	struct backlog *backlog = &adjacency->backlog;

	free(backlog->bits);
	backlog->bits = NULL;
	backlog->words = 0;
	backlog->repair = false;
}

/* Returns its size. */
static size_t send_batch(struct hop *hop, struct adjacency *to, size_t room)
{
	struct backlog *backlog = &to->backlog;
	struct buf adverts = { 0 };
	size_t slot = 0;

	for (; slot < hop->graph.count && adverts.size < room; slot++) {
		if (backlog_remove(to, (slot_t)slot) &&
		    hop->graph.vertices[slot].version.serial != 0)
			graph_write_advert(&hop->graph, (slot_t)slot, &adverts);
	}
	backlog->in_flight = adverts.size;
	backlog->sent_at = hop_now(hop);
	hop_send_adverts(to->neighbour, backlog->repair ? HOP_REPAIR : HOP_FLOOD, &adverts);
	buf_free(&adverts);
	if (slot == hop->graph.count)
		backlog_clear(to);
	return backlog->in_flight;
}

static void check_arrival(struct hop *hop, struct adjacency *to)
{
	struct backlog *backlog = &to->backlog;
	size_t *window = &hop->pacer.window;
	usec_t took = hop_now(hop) - backlog->sent_at;

	if (took == 0 ||
	    (wire_is_busy(to->neighbour) && took < PROMPT + 4 * wire_lag(hop->host->wire)))
		return;
	if (took < PROMPT)
		*window = MIN(*window + backlog->in_flight, WINDOW_MAX);
	else
		*window -= MIN(backlog->in_flight / 2, *window - WINDOW_MIN);
	backlog->in_flight = 0;
}

/* The one whose last batch is the oldest. */
static struct adjacency *next_in_turn(struct hop *hop)
{
	struct adjacency *adjacency, *next = NULL;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		const struct backlog *backlog = &adjacency->backlog;

		if (backlog->bits && backlog->in_flight == 0 &&
		    (!next || backlog->sent_at < next->backlog.sent_at))
			next = adjacency;
	}
	return next;
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;
	struct pacer *pacer = &hop->pacer;
	struct adjacency *adjacency;
	size_t in_flight = 0, waiting = 0;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->backlog.in_flight > 0)
			check_arrival(hop, adjacency);
		in_flight += adjacency->backlog.in_flight;
		waiting += adjacency->backlog.bits != NULL;
	}

	size_t room = MIN(MAX(pacer->window / MAX(waiting, 1), BATCH_MIN), HOP_BATCH);

	while (in_flight < pacer->window && (adjacency = next_in_turn(hop)))
		in_flight += send_batch(hop, adjacency, room);
	if (in_flight > 0)
		timer_start(&pacer->timer, POLL);
	else
		pacer->window = WINDOW_FIRST;
}

void backlog_init(struct hop *hop)
{
	hop->pacer.window = WINDOW_FIRST;
	timer_init(&hop->pacer.timer, hop->host->timers, on_timer, hop);
}
