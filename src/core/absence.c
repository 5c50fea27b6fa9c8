#include "core/absence.h"

/* Losses that are closer than this leave no time for a repair, and count as one. */
#define RUN_GAP (5 * SECOND)

/* A newcomer's word mostly comes within the first of these, and is believed within the second. */
#define ARRIVAL_DOUBT  (1500 * MILLISECOND)
#define ARRIVAL_MEMORY (20 * SECOND)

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

size_t absence_at_worst(const struct absence *absence, usec_t now)
{
	bool unsure = absence->arrivals.nodes > 0 && now < absence->arrivals.at + ARRIVAL_DOUBT;

	return MAX(absence_count(absence, now), unsure ? absence->arrivals.absent_before : 0);
}

size_t absence_of_majority(const struct absence *absence, usec_t now)
{
	for (size_t i = 0; i < absence->loss_count; i++) {
		/* Where newcomers keep taking the places of the lost, the mesh has not shrunk. */
		if (still_awaited(&absence->losses[i], now) > absence->members &&
		    absence->largest > 2 * absence->members)
			return absence->losses[i].nodes;
	}
	return 0;
}

usec_t absence_age(const struct absence *absence, usec_t now)
{
	return absence->loss_count > 0 ? now - absence->losses[absence->loss_count - 1].at : NEVER;
}

usec_t absence_span(const struct absence *absence, usec_t now)
{
	for (size_t i = 0; i < absence->loss_count; i++) {
		if (still_awaited(&absence->losses[i], now) > 0)
			return now - absence->losses[i].at;
	}
	return -1;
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
		absence->arrivals.nodes += back;
		absence->arrivals.lost_at = latest->at;
		absence->loss_count -= latest->nodes == 0;
	}
	absence->arrivals.surplus += nodes;
}

static void forget_old_arrivals(struct absence *absence, usec_t now)
{
	if (now >= absence->arrivals.at + ARRIVAL_MEMORY)
		absence->arrivals.nodes = absence->arrivals.surplus = 0;
	if (now >= absence->announced_at + ARRIVAL_MEMORY)
		absence->announced = 0;
}

static void note_arrival(struct absence *absence, size_t nodes, usec_t now)
{
	forget_old_arrivals(absence, now);

	size_t newcomers = MIN(nodes, absence->announced);

	absence->announced -= newcomers;
	if (nodes == newcomers || absence_count(absence, now) + absence->arrivals.nodes == 0)
		return;
	absence->arrivals.absent_before = absence_at_worst(absence, now);
	absence->arrivals.at = now;
	note_return(absence, nodes - newcomers);
}

void absence_take_newcomer(struct absence *absence, usec_t now)
{
	forget_old_arrivals(absence, now);
	if (absence->arrivals.surplus > 0) {
		absence->arrivals.surplus--;
		return;
	}
	if (absence->arrivals.nodes == 0) {
		absence->announced += absence_count(absence, now) > 0;
		absence->announced_at = now;
		return;
	}
	absence->arrivals.nodes--;
	if (absence->loss_count == 0)
		absence->losses[absence->loss_count++] =
			(struct loss){ absence->arrivals.lost_at, 0 };
	absence->losses[absence->loss_count - 1].nodes++;
}

/* It waits until it knows all the members, so that they all hear of it. */
bool absence_own_arrival(struct absence *absence, usec_t now)
{
	if (!absence->is_newcomer || absence->members < MAX(absence->announce_at, 2))
		return false;
	absence->is_newcomer = false;
	if (absence->announce_at > 0)
		absence_take_newcomer(absence, now);
	return absence->announce_at > 0;
}

void absence_follow(struct absence *absence, size_t members, size_t draining, usec_t now)
{
	size_t gone = absence->members - MIN(members, absence->members);
	size_t drained = absence->draining - MIN(draining, absence->draining);

	absence->before = absence_count(absence, now);
	absence->largest = MAX(absence->before > 0 ? absence->largest : absence->members, members);
	absence->grew = gone > drained;
	if (absence->grew)
		note_loss(absence, gone - drained, now);
	else if (members > absence->members)
		note_arrival(absence, members - absence->members, now);
	absence->members = members;
	absence->draining = draining;
}

void absence_forget(struct absence *absence)
{
	absence->loss_count = absence->arrivals.nodes = absence->announced = 0;
}

void absence_write(const struct absence *absence, bool matters, struct buf *out, usec_t now)
{
	size_t count = absence_count(absence, now);

	if (count == 0)
		return;
	buf_put_varint(out, absence->members + count);
	buf_put_varint(out, (uint64_t)((absence_age(absence, now) + SECOND - 1) / SECOND));
	buf_put_varint(out, matters ? absence->members : 0);
	buf_put_varint(out, absence->largest);
}

void absence_read(struct absence *absence, struct cursor *in, usec_t now)
{
	size_t expected = cursor_bounded(in, INT32_MAX);
	usec_t age = cursor_bounded(in, ABSENCE_TIMEOUT / SECOND) * SECOND;
	size_t present = expected > 0 ? cursor_bounded(in, INT32_MAX) : 0;
	size_t largest = expected > 0 ? cursor_bounded(in, INT32_MAX) : 0;
	size_t known = absence_count(absence, now);

	if (in->failed || absence->members > 1 || expected <= 1 + known)
		return;
	/* The count includes newcomers, whose own word may follow and must not add to it. */
	if (known > 0 && !absence->is_newcomer) {
		forget_old_arrivals(absence, now);
		absence->arrivals.surplus += expected - 1 - known;
		absence->arrivals.at = now;
	}
	absence->losses[0] = (struct loss){ now - age, expected - 1 };
	absence->loss_count = 1;
	absence->announce_at = present;
	/* Less than expected where newcomers have replaced the absent. */
	absence->largest = MAX(largest, known > 0 ? absence->largest : 0);
}
