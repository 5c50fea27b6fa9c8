#include "sim/queue.h"

#include <math.h>

#include "base/memory.h"

/* In intervals. A queue that is late again so soon goes on at the drop rate that it had reached. */
#define MEMORY 16

void queue_init(struct queue *queue)
{
	*queue = (struct queue){ 0 };
	STAILQ_INIT(&queue->frames);
}

void queued_free(struct queued *frame)
{
	packet_release(frame->packet);
	free(frame);
}

void queue_clear(struct queue *queue)
{
	struct queued *frame, *next;

	STAILQ_FOREACH_SAFE (frame, &queue->frames, entry, next)
		queued_free(frame);
	queue_init(queue);
}

void queue_push(struct queue *queue, struct queued frame)
{
	struct queued *copy = mem_copy(&frame, sizeof(frame));

	packet_hold(frame.packet);
	STAILQ_INSERT_TAIL(&queue->frames, copy, entry);
	queue->backlog += frame.airtime;
}

static bool should_drop(struct queue *queue, struct codel codel, usec_t waited, usec_t now)
{
	if (codel.target == 0 || waited < codel.target || STAILQ_EMPTY(&queue->frames)) {
		queue->late_from = 0;
		queue->dropping = false;
		return false;
	}
	if (queue->late_from == 0)
		queue->late_from = now + codel.interval;
	if (now < (queue->dropping ? queue->next_drop : queue->late_from))
		return false;
	if (queue->dropping) {
		queue->drops++;
	} else {
		bool recent = now - queue->next_drop < MEMORY * codel.interval;

		queue->drops = recent ? MAX(queue->drops - queue->first_drops, 1) : 1;
		queue->first_drops = queue->drops;
		queue->next_drop = now;
		queue->dropping = true;
	}
	queue->next_drop += (usec_t)((double)codel.interval / sqrt(queue->drops));
	return true;
}

struct queued *queue_pop(struct queue *queue, struct codel codel, usec_t now, uint64_t *dropped)
{
	struct queued *frame;

	while ((frame = STAILQ_FIRST(&queue->frames))) {
		STAILQ_REMOVE_HEAD(&queue->frames, entry);
		queue->backlog -= frame->airtime;
		if (!should_drop(queue, codel, now - frame->since, now))
			break;
		queued_free(frame);
		++*dropped;
	}
	return frame;
}
