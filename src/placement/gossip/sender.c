/*
 * Says what is due, a frame at a time. Each waits a random moment, the longer the more neighbours
 * there are, and a record that enough of them have sent meanwhile is left out. Whoever goes without
 * it for that reason, or through loss, finds out from the next advert.
 */
#include "base/memory.h"
#include "placement/gossip/internal.h"

#define PUSHES_MAX 1024

#define DELAY_MIN           (5 * MILLISECOND)
#define DELAY_BASE          (15 * MILLISECOND)
#define DELAY_PER_NEIGHBOUR (3 * MILLISECOND)
#define DELAY_MAX           (150 * MILLISECOND)

#define ECHOES_FOR_NEWS   2
#define ECHOES_FOR_REPAIR 1

/* Taken off a record's life at every hop, for its time on the way. */
#define TRANSIT (5 * MILLISECOND)

struct push {
	uint64_t slot, check;
	unsigned echoes_wanted;
};

size_t voice_audience(struct gossip *gossip)
{
	return route_audience(gossip->place->route);
}

void voice_begin(struct gossip *gossip, unsigned flags, struct buf *out)
{
	const struct rounds *rounds = &gossip->rounds;
	struct rumour rumour = {
		.definition = buf_bytes(&gossip->table->definition.encoded),
		.flags = flags | (is_sampled(gossip) ? RUMOUR_SAMPLED : 0),
		.digest = table_is_gossip(gossip->table) ? sums_total(gossip).hash : 0,
		.crowded_for = rounds->crowded_for,
		.stirred_for = MAX(rounds->stirred_until - gossip_now(gossip), 0),
		.overload = rounds->overload,
	};

	memcpy(rumour.table, gossip->table->name, sizeof(rumour.table));
	rumour_write(out, &rumour);
}

bool voice_add(struct buf *rumour, size_t head_size, const struct part *part)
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

void voice_broadcast(struct gossip *gossip, struct buf *rumour)
{
	struct traffic *traffic = &calls_traffic(gossip->place)[TRAFFIC_GOSSIP];

	traffic->messages++;
	traffic->bytes += rumour->size;
	route_broadcast(gossip->place->route, buf_bytes(rumour));
	gossip->voice.spoke_at = gossip_now(gossip);
	gossip->trickle.spoken = true;
	buf_free(rumour);
}

static void drop_pushes(struct voice *voice, size_t first, size_t count)
{
	voice->push_count -= count;
	if (voice->push_count > 0) {
		memmove(voice->pushes + first, voice->pushes + first + count,
		        (voice->push_count - first) * sizeof(struct push));
	} else {
		free(voice->pushes);
		voice->pushes = NULL;
	}
}

static void write_pushes(struct gossip *gossip, struct buf *rumour, size_t head_size)
{
	struct voice *voice = &gossip->voice;
	size_t done = 0;

	for (bool fits = true; fits && done < voice->push_count; done += fits) {
		const struct push *push = &voice->pushes[done];
		struct entry *held = stock_find(
			gossip, &(struct record_id){ .slot = push->slot, .check = push->check });

		if (held && record_is_item(&held->record))
			fits = voice_add(rumour, head_size,
			                 &(struct part){ PART_RECORD, .record = held->record });
		free(held);
	}
	drop_pushes(voice, 0, done);
}

static void speak(void *arg)
{
	struct gossip *gossip = arg;
	struct voice *voice = &gossip->voice;
	struct buf rumour = { 0 };

	if (voice_audience(gossip) == 0) {
		voice_stop(gossip);
		return;
	}
	voice_begin(gossip, voice->advert_due ? RUMOUR_ADVERT : 0, &rumour);

	size_t head_size = rumour.size;

	repair_write(gossip, &rumour, head_size);
	write_pushes(gossip, &rumour, head_size);
	if (voice->advert_due || rumour.size > head_size)
		voice_broadcast(gossip, &rumour);
	buf_free(&rumour);
	voice->advert_due = false;
	if (voice->push_count > 0 || gossip->repair.wanted_count > 0)
		voice_wake(gossip);
}

void voice_wake(struct gossip *gossip)
{
	if (timer_running(&gossip->voice.timer))
		return;

	usec_t longest = DELAY_BASE + DELAY_PER_NEIGHBOUR * (usec_t)voice_audience(gossip);

	timer_start(&gossip->voice.timer,
	            rng_between(gossip->place->rng, DELAY_MIN, MIN(longest, DELAY_MAX)));
}

void voice_advertise(struct gossip *gossip)
{
	gossip->voice.advert_due = true;
	voice_wake(gossip);
}

static size_t find_push(const struct voice *voice, const struct record_id *id)
{
	size_t i = 0;

	while (i < voice->push_count &&
	       (voice->pushes[i].slot != id->slot || voice->pushes[i].check != id->check))
		i++;
	return i;
}

bool voice_push(struct gossip *gossip, const struct record_id *id, bool is_news)
{
	struct voice *voice = &gossip->voice;
	size_t index = find_push(voice, id);

	if (index == PUSHES_MAX)
		return false;
	if (index == voice->push_count) {
		voice->pushes = mem_resize(voice->pushes, ++voice->push_count, sizeof(struct push));
		voice->pushes[index] = (struct push){ id->slot, id->check, ECHOES_FOR_REPAIR };
	}
	if (is_news)
		voice->pushes[index].echoes_wanted = ECHOES_FOR_NEWS;
	voice_wake(gossip);
	return true;
}

void voice_note_echo(struct gossip *gossip, const struct record_id *id)
{
	struct voice *voice = &gossip->voice;
	size_t index = find_push(voice, id);

	if (index < voice->push_count && --voice->pushes[index].echoes_wanted == 0)
		drop_pushes(voice, index, 1);
}

void voice_init(struct gossip *gossip)
{
	timer_init(&gossip->voice.timer, gossip->place->timers, speak, gossip);
}

void voice_stop(struct gossip *gossip)
{
	timer_stop(&gossip->voice.timer);
	drop_pushes(&gossip->voice, 0, gossip->voice.push_count);
	gossip->voice.advert_due = false;
	gossip->repair.wanted_count = 0;
}
