#include "core/absence.h"

/* Losses that are closer than this leave no time for a repair, and count as one. */
#define RUN_GAP (5 * SECOND)

static size_t still_awaited(const struct loss *loss, usec_t now)
{
	return now < loss->at + ABSENCE_TIMEOUT ? loss->nodes : 0;
}

size_t absence_count(const struct absence *absence, usec_t now)
{
	size_t count = 0;

	for (size_t i = 0; i < absence->loss_count; i++)
		count += still_awaited(&absence->losses[i], now);
	return count;
}

size_t absence_of_majority(const struct absence *absence, usec_t now)
{
	for (size_t i = 0; i < absence->loss_count; i++) {
		if (still_awaited(&absence->losses[i], now) > absence->members)
			return absence->losses[i].nodes;
	}
	return 0;
}

usec_t absence_age(const struct absence *absence, usec_t now)
{
	return absence->loss_count > 0 ? now - absence->losses[absence->loss_count - 1].at : NEVER;
}

static void note_loss(struct absence *absence, size_t nodes, usec_t now)
{
	struct loss *losses = absence->losses;

	while (absence->loss_count > 0 && still_awaited(losses, now) == 0)
		memmove(losses, losses + 1, --absence->loss_count * sizeof(*losses));
	if (absence_age(absence, now) < RUN_GAP || absence->loss_count == LOSSES_MAX)
		nodes += losses[--absence->loss_count].nodes;
	losses[absence->loss_count++] = (struct loss){ now, nodes };
}

/* The latest first, or a node that comes and goes would keep older losses from running out. */
static void note_return(struct absence *absence, size_t nodes)
{
	while (nodes > 0 && absence->loss_count > 0) {
		struct loss *latest = &absence->losses[absence->loss_count - 1];
		size_t back = MIN(nodes, latest->nodes);

		nodes -= back;
		latest->nodes -= back;
		absence->loss_count -= latest->nodes == 0;
	}
}

void absence_follow(struct absence *absence, size_t members, size_t draining, usec_t now)
{
	size_t gone = absence->members - MIN(members, absence->members);
	size_t drained = absence->draining - MIN(draining, absence->draining);

	absence->before = absence_count(absence, now);
	absence->grew = gone > drained;
	if (absence->grew)
		note_loss(absence, gone - drained, now);
	else if (members > absence->members)
		note_return(absence, members - absence->members);
	absence->members = members;
	absence->draining = draining;
}

void absence_forget(struct absence *absence)
{
	absence->loss_count = 0;
}

void absence_write(const struct absence *absence, struct buf *out, usec_t now)
{
	size_t count = absence_count(absence, now);

	if (count == 0)
		return;
	buf_put_varint(out, absence->members + count);
	buf_put_varint(out, (uint64_t)((absence_age(absence, now) + SECOND - 1) / SECOND));
}

void absence_read(struct absence *absence, struct cursor *in, usec_t now)
{
	size_t expected = cursor_bounded(in, INT32_MAX);
	usec_t age = cursor_bounded(in, ABSENCE_TIMEOUT / SECOND) * SECOND;

	if (in->failed || absence->members > 1 || expected <= 1 + absence_count(absence, now))
		return;
	absence->losses[0] = (struct loss){ now - age, expected - 1 };
	absence->loss_count = 1;
}
