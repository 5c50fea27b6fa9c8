/*
 * When to advertise the digest: Trickle (Levis et al., NSDI 2004), often after a change and ever
 * more rarely while all agree.
 *
 * Trickle lets a node keep quiet when it has heard a few others agree. The only neighbour of an
 * outlying node would mostly do so, so here that applies to the long intervals alone. The short
 * ones end as soon as every neighbour has shown the same digest.
 */
#include "base/backoff.h"
#include "placement/gossip/internal.h"

#define INTERVAL_MIN  (500 * MILLISECOND)
#define INTERVAL_CALM MINUTE
#define INTERVAL_MAX  (10 * MINUTE)

#define ECHOES_ENOUGH 2

/* A neighbour that cannot be brought into step, for want of room say, must not keep a mesh busy. */
#define RETRIES 32

static void schedule(struct gossip *gossip, usec_t interval)
{
	gossip->trickle.interval = interval;
	gossip->trickle.echoes = 0;
	timer_start(&gossip->trickle.timer, rng_between(gossip->core->rng, interval / 2, interval));
}

static void fire(void *arg)
{
	struct gossip *gossip = arg;
	struct trickle *trickle = &gossip->trickle;
	usec_t next = backoff_next(trickle->interval, INTERVAL_MIN, INTERVAL_MAX);
	bool calm = trickle->interval >= INTERVAL_CALM;
	bool unanimous = trickle->agreed_count >= sender_audience(gossip);
	bool needless = calm ? trickle->echoes >= ECHOES_ENOUGH : unanimous && trickle->spoken;

	if (calm && !table_is_gossip(gossip->table)) {
		gossip_close(gossip);
		return;
	}
	/* A round serves as an advert. */
	if (is_sampled(gossip) &&
	    gossip_now(gossip) - gossip->sender.spoke_at < trickle->interval / 2)
		needless = true;
	if (!needless)
		sender_advertise(gossip);
	if (trickle->interval == INTERVAL_MAX)
		trickle->retries = MAX(trickle->retries, 1);

	/* On a routed link a new neighbour joins the audience only once it is a member. */
	bool just_met =
		gossip_now(gossip) - gossip_node_of(gossip->core)->met_at < NEW_NEIGHBOUR_TIME;

	schedule(gossip, unanimous && !just_met ? MAX(next, INTERVAL_CALM) : next);
}

static void hurry(struct gossip *gossip)
{
	if (gossip->trickle.interval != INTERVAL_MIN)
		schedule(gossip, INTERVAL_MIN);
}

void trickle_init(struct gossip *gossip)
{
	timer_init(&gossip->trickle.timer, gossip->core->timers, fire, gossip);
	trickle_restart(gossip);
}

void trickle_restart(struct gossip *gossip)
{
	gossip->trickle.retries = RETRIES;
	gossip->trickle.agreed_count = 0;
	gossip->trickle.spoken = false;
	hurry(gossip);
}

static size_t find_agreed(const struct trickle *trickle, uint64_t neighbour)
{
	size_t i = 0;

	while (i < trickle->agreed_count && trickle->agreed[i] != neighbour)
		i++;
	return i;
}

void trickle_agree(struct gossip *gossip, uint64_t neighbour)
{
	struct trickle *trickle = &gossip->trickle;

	trickle->echoes++;
	if (trickle->agreed_count < AGREED_MAX &&
	    find_agreed(trickle, neighbour) == trickle->agreed_count)
		trickle->agreed[trickle->agreed_count++] = neighbour;
}

bool trickle_disagree(struct gossip *gossip, uint64_t neighbour)
{
	struct trickle *trickle = &gossip->trickle;
	size_t index = find_agreed(trickle, neighbour);

	if (index < trickle->agreed_count)
		trickle->agreed[index] = trickle->agreed[--trickle->agreed_count];
	if (trickle->retries == 0)
		return false;
	if (--trickle->retries > 0)
		hurry(gossip);
	return true;
}
