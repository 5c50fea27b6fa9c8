/*
 * How many tries a frame takes on a direct link. A mesh has links that barely work beside good
 * ones, and the routing should go round them. The figure moves in a few steps, so that noise floods
 * nothing, and fades while a link is unused, so that it gets another chance. A link that has failed
 * must answer several probes before it is used again, or one that passes a frame in fifty would
 * keep adding and removing members.
 *
 * On a routed link the kernel chooses the path, and the figure only says how to repeat and how long
 * to probe. A long path may lose most frames from its first moment, so there the first samples
 * count for more. The grade moves only with an answer, or a death would pass for loss.
 */
#include "wire/internal.h"

#define ALL_LOST 65536
#define PERCENT  (ALL_LOST / 100)

#define SAMPLES        64 /* that the average is over */
#define HYSTERESIS     (12 * PERCENT)
#define FADE_PER       (20 * SECOND) /* a thirty-second part of it */
#define FADE_DIVISOR   32
#define REMEMBERED_FOR (30 * MINUTE)
#define PROOFS         4
#define LOW_LOSS       (30 * PERCENT) /* the silence before a probe adds about ten */

/* 20% loss each way is 36% here, and counts as clean. */
static const struct {
	uint32_t loss;
	unsigned tries;
} grades[] = { { 0, 1 }, { 60 * PERCENT, 3 }, { 78 * PERCENT, 6 }, { 90 * PERCENT, 15 } };

static void regrade(struct peer *peer)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;
	unsigned before = peer->tries;

	for (size_t i = 0; i < COUNT_OF(grades); i++) {
		if (peer->loss + (grades[i].tries <= before ? HYSTERESIS : 0) >= grades[i].loss)
			peer->tries = grades[i].tries;
	}
	peer->channel->outbox.lossy = peer->tries > 1;
	if (peer->neighbour.routed)
		return;
	peer->neighbour.tries = peer->tries;
	if (peer->neighbour.tries != before && peer->shown)
		hooks->routing->regraded(hooks->router, &peer->neighbour);
}

void loss_sample(void *arg, bool lost)
{
	struct peer *peer = arg;
	unsigned span = peer->neighbour.routed ? MIN(peer->samples, SAMPLES - 2) + 2 : SAMPLES;

	peer->samples = MIN(peer->samples + 1, SAMPLES);
	peer->loss = peer->loss - peer->loss / span + (lost ? ALL_LOST / span : 0);
	peer->faded_at = peer->timer.timers->now;
	if (!lost || !peer->neighbour.routed)
		regrade(peer);
}

bool loss_is_known_low(const struct peer *peer)
{
	return peer->samples == SAMPLES && peer->loss < LOW_LOSS;
}

void loss_fade(struct peer *peer)
{
	if (peer->timer.timers->now - peer->faded_at < FADE_PER)
		return;
	peer->loss -= peer->loss / FADE_DIVISOR;
	peer->faded_at = peer->timer.timers->now;
	regrade(peer);
}

void loss_note_answer(struct peer *peer)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;

	for (unsigned left = peer->hellos; left > 0 && peer->neighbour.routed; left--)
		loss_sample(peer, left > 1);
	if (peer->neighbour.proofs_owed > 0 && --peer->neighbour.proofs_owed == 0 && peer->shown)
		hooks->routing->regraded(hooks->router, &peer->neighbour);
}

void loss_remember(struct peer *peer)
{
	struct wire *wire = peer->port->wire;

	if (peer->neighbour.routed)
		return;
	wire->dropped_peers[wire->dropped_count++ % DROPPED_MAX] =
		(struct dropped){ peer->session, peer->loss, wire->timers->now,
		                  peer->probing || peer->stuck };
}

void loss_recall(struct peer *peer)
{
	struct wire *wire = peer->port->wire;

	for (size_t i = 0; i < DROPPED_MAX; i++) {
		struct dropped *dropped = &wire->dropped_peers[i];

		if (dropped->session == peer->session &&
		    wire->timers->now - dropped->at < REMEMBERED_FOR) {
			peer->loss = dropped->loss;
			peer->neighbour.proofs_owed = dropped->failed ? PROOFS : 0;
			dropped->session = 0;
		}
	}
	regrade(peer);
}
