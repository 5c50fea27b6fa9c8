#include "store/clocks.h"

/* Longer than the time between saves, so that an idle node never has to save early. */
#define LEASE (HOUR + MINUTE)

/* Far beyond any honest reading, and low enough that sums cannot overflow. */
#define READING_MAX (INT64_MAX / 8)

#define PEER_SLACK SECOND /* frames take time to arrive */
#define PEER_STALE (10 * MINUTE)
#define DELAY_MAX  (2 * MINUTE)

static usec_t read_reading(struct cursor *in)
{
	int64_t reading = (int64_t)cursor_u64(in);

	return MAX(-READING_MAX, MIN(reading, READING_MAX));
}

void clocks_init(struct clocks *clocks, const struct timers *timers, uint64_t boot_id,
                 struct cursor *saved)
{
	usec_t now = timers->now;
	uint64_t saved_boot_id = cursor_u64(saved);
	usec_t saved_at = read_reading(saved);
	bool same_boot = saved_boot_id == boot_id && saved_at <= now && !saved->failed;
	usec_t since = same_boot ? saved_at : now;
	usec_t version = read_reading(saved);

	*clocks = (struct clocks){ .timers = timers, .boot_id = boot_id };
	clocks->lease = (uint64_t)read_reading(saved);
	clocks->version_offset = MAX(version - since, (usec_t)clocks->lease - now);
	clocks->last_stamp = clocks->lease;
	clocks->life_offset = read_reading(saved) - since;
	clocks->run_offset = read_reading(saved) - since;
	clocks->peer_count = cursor_bounded(saved, PEERS_MAX);
	for (size_t i = 0; i < clocks->peer_count; i++) {
		struct peer_clock *peer = &clocks->peers[i];

		peer->id = cursor_u64(saved);
		peer->offset = read_reading(saved);
		peer->heard = now;
		peer->before_cut = !same_boot;
	}
	clocks->had_peers = (cursor_more(saved) && cursor_u8(saved)) || clocks->peer_count > 0;
}

void clocks_save(struct clocks *clocks, bool stopping, struct buf *out)
{
	struct buf peers = { 0 };
	size_t count = 0;

	/*
	 * After a second cut, a peer heard before the first would also age what was written in
	 * between.
	 */
	for (size_t i = 0; i < clocks->peer_count; i++) {
		if (clocks->peers[i].before_cut)
			continue;
		buf_put_u64(&peers, clocks->peers[i].id);
		buf_put_u64(&peers, (uint64_t)clocks->peers[i].offset);
		count++;
	}
	clocks->lease = clocks_version(clocks) + (stopping ? 0 : LEASE);
	clocks->new_peer = false;
	buf_put_u64(out, clocks->boot_id);
	buf_put_u64(out, (uint64_t)clocks->timers->now);
	buf_put_u64(out, clocks_version(clocks));
	buf_put_u64(out, clocks->lease);
	buf_put_u64(out, (uint64_t)clocks_life(clocks));
	buf_put_u64(out, (uint64_t)clocks_run(clocks));
	buf_put_varint(out, count);
	buf_put(out, buf_bytes(&peers));
	buf_put_u8(out, clocks->had_peers);
	buf_free(&peers);
}

uint64_t clocks_version(const struct clocks *clocks)
{
	return MAX((uint64_t)(clocks->timers->now + clocks->version_offset), clocks->last_stamp);
}

usec_t clocks_life(const struct clocks *clocks)
{
	return clocks->timers->now + clocks->life_offset;
}

usec_t clocks_run(const struct clocks *clocks)
{
	return clocks->timers->now + clocks->run_offset;
}

uint64_t clocks_stamp(struct clocks *clocks)
{
	clocks->last_stamp = clocks_version(clocks) + 1;
	return clocks->last_stamp;
}

usec_t clocks_observe(struct clocks *clocks, uint64_t reading)
{
	if (reading > READING_MAX)
		return 0;

	usec_t jump = MAX((usec_t)reading - (clocks->timers->now + clocks->version_offset), 0);

	if (jump > PEER_SLACK) {
		memmove(clocks->leaps + 1, clocks->leaps,
		        sizeof(clocks->leaps) - sizeof(*clocks->leaps));
		clocks->leaps->from = reading - (uint64_t)jump;
		clocks->leaps->by = (uint64_t)jump;
	}
	clocks->version_offset += jump;
	return jump;
}

uint64_t clocks_since(const struct clocks *clocks, uint64_t reading)
{
	uint64_t since = clocks_version(clocks) - reading;

	for (size_t i = 0; i < COUNT_OF(clocks->leaps); i++)
		since -= reading <= clocks->leaps[i].from ? clocks->leaps[i].by : 0;
	return since;
}

uint64_t clocks_leapt(const struct clocks *clocks, uint64_t after, uint64_t before)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < COUNT_OF(clocks->leaps); i++) {
		uint64_t from = clocks->leaps[i].from, by = clocks->leaps[i].by;

		sum += from + by > after && from + by < before ? by : 0;
	}
	return sum;
}

/* NULL while the table is full of peers that are still being heard. */
static struct peer_clock *find_peer(struct clocks *clocks, uint64_t peer)
{
	struct peer_clock *core = &clocks->peers[0];

	for (size_t i = 0; i < clocks->peer_count; i++) {
		if (clocks->peers[i].id == peer)
			return &clocks->peers[i];
		if (clocks->peers[i].heard < core->heard)
			core = &clocks->peers[i];
	}
	if (clocks->peer_count < PEERS_MAX)
		core = &clocks->peers[clocks->peer_count++];
	else if (clocks->timers->now - core->heard < PEER_STALE)
		return NULL;
	*core = (struct peer_clock){ .id = peer };
	clocks->new_peer = clocks->had_peers = true;
	return core;
}

/*
 * How long a message was held up, as version clocks are about the same everywhere. One that is
 * further behind has yet to hear of a restart or a merge.
 */
static usec_t delay_of(const struct clocks *clocks, uint64_t version)
{
	uint64_t behind = clocks_version(clocks) - version;

	return behind > PEER_SLACK && behind <= DELAY_MAX ? (usec_t)behind : 0;
}

usec_t clocks_compare(struct clocks *clocks, uint64_t id, usec_t run, uint64_t version)
{
	struct peer_clock *peer = run >= 0 && run <= READING_MAX ? find_peer(clocks, id) : NULL;

	if (!peer)
		return 0;

	usec_t lag = run + peer->offset - clocks_life(clocks);
	usec_t outage = peer->before_cut && lag > PEER_SLACK ? lag : 0;

	clocks->life_offset += outage;
	for (size_t i = 0; i < clocks->peer_count; i++) {
		if (!clocks->peers[i].before_cut)
			clocks->peers[i].offset += outage;
	}

	/* Or it would count as part of the next power cut. */
	usec_t delay = delay_of(clocks, version);

	run += delay;
	lag += delay;
	clocks->new_peer |= peer->before_cut || lag > PEER_SLACK || lag < -PEER_SLACK;
	*peer = (struct peer_clock){ id, clocks_life(clocks) - run, clocks->timers->now, false };
	return outage;
}
