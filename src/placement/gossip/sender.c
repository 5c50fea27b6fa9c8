/*
 * Says what is due, a frame at a time. Each waits a random moment, the longer the more neighbours
 * there are, and a record that enough of them have sent meanwhile is left out. Whoever goes without
 * it for that reason, or through loss, finds out from the next advert.
 */
#include "base/memory.h"
#include "placement/gossip/internal.h"
#include "store/placeholders.h"

#define PUSHES_MAX 1024

#define DELAY_MIN           (5 * MILLISECOND)
#define DELAY_BASE          (15 * MILLISECOND)
#define DELAY_PER_NEIGHBOUR (3 * MILLISECOND)
#define DELAY_MAX           (150 * MILLISECOND)

#define ECHOES_FOR_NEWS      2
#define ECHOES_FOR_RECONCILE 1

/* Taken off a record's life at every hop, for its time on the way. */
#define TRANSIT (5 * MILLISECOND)

struct push {
	uint64_t slot, check;
	unsigned echoes_wanted;
};

size_t sender_audience(struct gossip *gossip)
{
	return route_audience(gossip->core->route);
}

/* A node that may have lost a record agrees with nobody, so its neighbours answer. */
static uint64_t digest_to_show(struct gossip *gossip)
{
	struct id_range everything = span_range((struct span){ 0 });

	return digest_total(gossip).hash ^
	       (gossip->commit_failed || placeholders_life(gossip->table->local, &everything) > 0);
}

void sender_begin(struct gossip *gossip, unsigned flags, struct buf *out)
{
	const struct rounds *rounds = &gossip->rounds;
	struct rumour rumour = {
		.definition = buf_bytes(&gossip->table->definition.encoded),
		.flags = flags | (is_sampled(gossip) ? RUMOUR_SAMPLED : 0),
		.digest = table_is_gossip(gossip->table) ? digest_to_show(gossip) : 0,
		.oversized_for = rounds->oversized_for,
		.active_for = MAX(rounds->active_until - gossip_now(gossip), 0),
		.overload = rounds->overload,
	};

	memcpy(rumour.table, gossip->table->name, sizeof(rumour.table));
	rumour_write(out, &rumour);
}

bool sender_add(struct buf *rumour, size_t head_size, const struct part *part)
{
	struct part sent = *part;
	size_t before = rumour->size;

	if (part->type == PART_RECORD)
		record_age(&sent.record, TRANSIT);
	part_write(rumour, &sent);
	if (rumour->size <= RUMOUR_ROOM || before == head_size)
		return true;
	rumour->size = before;
	return false;
}

void sender_broadcast(struct gossip *gossip, struct buf *rumour)
{
	struct traffic *traffic = &calls_traffic(gossip->core)[TRAFFIC_GOSSIP];

	traffic->messages++;
	traffic->bytes += rumour->size;
	route_broadcast(gossip->core->route, buf_bytes(rumour));
	gossip->sender.spoke_at = gossip_now(gossip);
	gossip->trickle.spoken = true;
	buf_free(rumour);
}

static void drop_pushes(struct sender *sender, size_t first, size_t count)
{
	sender->push_count -= count;
	if (sender->push_count > 0) {
		memmove(sender->pushes + first, sender->pushes + first + count,
		        (sender->push_count - first) * sizeof(struct push));
	} else {
		free(sender->pushes);
		sender->pushes = NULL;
	}
}

static void write_pushes(struct gossip *gossip, struct buf *rumour, size_t head_size)
{
	struct sender *sender = &gossip->sender;
	size_t done = 0;

	for (bool fits = true; fits && done < sender->push_count; done += fits) {
		const struct push *push = &sender->pushes[done];
		struct entry *held = items_find(
			gossip, &(struct record_id){ .slot = push->slot, .check = push->check });

		if (held && record_is_item(&held->record))
			fits = sender_add(rumour, head_size,
			                  &(struct part){ PART_RECORD, .record = held->record });
		free(held);
	}
	drop_pushes(sender, 0, done);
}

static void speak(void *arg)
{
	struct gossip *gossip = arg;
	struct sender *sender = &gossip->sender;
	struct buf rumour = { 0 };

	if (sender_audience(gossip) == 0) {
		sender_stop(gossip);
		return;
	}
	sender_begin(gossip, sender->advert_due ? RUMOUR_ADVERT : 0, &rumour);

	size_t head_size = rumour.size;

	reconcile_write(gossip, &rumour, head_size);
	write_pushes(gossip, &rumour, head_size);
	if (sender->advert_due || rumour.size > head_size)
		sender_broadcast(gossip, &rumour);
	buf_free(&rumour);
	sender->advert_due = false;
	if (sender->push_count > 0 || gossip->reconcile.wanted_count > 0)
		sender_wake(gossip);
}

void sender_wake(struct gossip *gossip)
{
	if (timer_running(&gossip->sender.timer))
		return;

	usec_t longest = DELAY_BASE + DELAY_PER_NEIGHBOUR * (usec_t)sender_audience(gossip);

	timer_start(&gossip->sender.timer,
	            rng_between(gossip->core->rng, DELAY_MIN, MIN(longest, DELAY_MAX)));
}

void sender_advertise(struct gossip *gossip)
{
	gossip->sender.advert_due = true;
	sender_wake(gossip);
}

static size_t find_push(const struct sender *sender, const struct record_id *id)
{
	size_t i = 0;

	while (i < sender->push_count &&
	       (sender->pushes[i].slot != id->slot || sender->pushes[i].check != id->check))
		i++;
	return i;
}

bool sender_push(struct gossip *gossip, const struct record_id *id, bool is_news)
{
	struct sender *sender = &gossip->sender;
	size_t index = find_push(sender, id);

	if (index == PUSHES_MAX)
		return false;
	if (index == sender->push_count)
		*APPEND(sender->pushes, sender->push_count) =
			(struct push){ id->slot, id->check, ECHOES_FOR_RECONCILE };
	if (is_news)
		sender->pushes[index].echoes_wanted = ECHOES_FOR_NEWS;
	sender_wake(gossip);
	return true;
}

void sender_note_echo(struct gossip *gossip, const struct record_id *id)
{
	struct sender *sender = &gossip->sender;
	size_t index = find_push(sender, id);

	if (index < sender->push_count && --sender->pushes[index].echoes_wanted == 0)
		drop_pushes(sender, index, 1);
}

void sender_init(struct gossip *gossip)
{
	timer_init(&gossip->sender.timer, gossip->core->timers, speak, gossip);
}

void sender_stop(struct gossip *gossip)
{
	timer_stop(&gossip->sender.timer);
	drop_pushes(&gossip->sender, 0, gossip->sender.push_count);
	gossip->sender.advert_due = false;
	gossip->reconcile.wanted_count = 0;
}
