/*
 * Repair. Beacons carry a digest of the members' adverts. A node whose neighbour tells another
 * digest sends it a summary, a digest for each bucket of ids, and gets back the buckets that
 * differ. Only members count, so nodes may forget the others at different times and still agree.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/hop/segment.h"

#define BUCKET_MEMBERS 4
#define BUCKETS_MAX    2048

/* Digests differ anyway while a flood passes, so a comparison waits for calm, but not for ever. */
#define CALM          (300 * MILLISECOND)
#define WAIT_PER_SLOT (2 * MILLISECOND)
#define GAP           (200 * MILLISECOND)

#define DIGEST_WITHIN       (400 * MILLISECOND)
#define DIGEST_PER_ENDPOINT (4 * MILLISECOND)

/* On a routed link floods are acknowledged, so little is missed, and comparing is seldom of use. */
#define ROUTED_CALM     (2 * SECOND)
#define ROUTED_PATIENCE (30 * SECOND)
#define CHECK_AFTER     (3 * SECOND)
#define CHECK_WITHIN    (20 * SECOND)

#define NEIGHBOURS_PER_PARTNER 8

#define SUMMARY_IS_REPLY 1

static uint64_t advert_hash(const struct vertex *vertex)
{
	return hash_add(vertex->id, (uint64_t)vertex->version.serial << 32 | vertex->version.boot);
}

static const struct vertex *member(const struct hop *hop, size_t i)
{
	return &hop->graph.vertices[hop->paths.members[i]];
}

uint64_t sync_digest(const struct hop *hop)
{
	uint64_t digest = 0;

	for (size_t i = 0; i < hop->paths.member_count; i++)
		digest ^= advert_hash(member(hop, i));
	return digest;
}

static size_t bucket_of(const struct vertex *vertex, size_t count)
{
	return (size_t)(hash_mix(vertex->id) % count);
}

static uint32_t *summarise(const struct hop *hop, size_t count)
{
	uint32_t *buckets = mem_alloc(count * sizeof(*buckets));

	for (size_t i = 0; i < hop->paths.member_count; i++)
		buckets[bucket_of(member(hop, i), count)] ^= (uint32_t)advert_hash(member(hop, i));
	return buckets;
}

static void send_summary(const struct hop *hop, const struct adjacency *to)
{
	size_t count = MIN(hop->paths.member_count / BUCKET_MEMBERS + 1, BUCKETS_MAX);
	uint32_t *buckets = summarise(hop, count);
	struct buf message = { 0 };

	buf_put_u8(&message, HOP_SUMMARY);
	buf_put_u8(&message, to->asked ? SUMMARY_IS_REPLY : 0);
	buf_put_u64(&message, hop->digest);
	buf_put_varint(&message, count);
	for (size_t i = 0; i < count; i++)
		buf_put_u32(&message, buckets[i]);
	wire_send(to->neighbour, buf_bytes(&message), NO_BYTES);
	buf_free(&message);
	free(buckets);
}

/* A flood may have made it a member by its own advert, and brought none of the others. */
static bool may_lead_to_more(const struct hop *hop, const struct adjacency *adjacency)
{
	const struct neighbour *neighbour = adjacency->neighbour;

	return !paths_reach(&hop->paths, graph_find(&hop->graph, neighbour->id)) ||
	       (!adjacency->compared && overlay_members_of(neighbour) > hop->paths.member_count);
}

/* Prefers a new neighbour: a whole mesh may lie behind it. */
static struct adjacency *choose_partner(struct hop *hop)
{
	struct adjacency *adjacency, *chosen = NULL;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->digest == hop->digest)
			adjacency->differs = false;
		if (adjacency->differs && may_lead_to_more(hop, adjacency))
			return adjacency;
		if (adjacency->differs && !chosen)
			chosen = adjacency;
	}
	return chosen;
}

static void compare_with(struct hop *hop, struct adjacency *partner)
{
	send_summary(hop, partner);
	partner->differs = false;
	partner->compared = true;
	hop->sync.last_at = hop->sync.wanted_since = hop_now(hop);

	/* The others go first next time. */
	TAILQ_REMOVE(&hop->adjacencies, partner, entry);
	TAILQ_INSERT_TAIL(&hop->adjacencies, partner, entry);
}

/* In a crowd any neighbour has all we lack, but each of a hub's may have something of its own. */
static size_t partners_at_once(const struct hop *hop)
{
	const struct adjacency *adjacency;
	size_t count = 0;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		slot_t slot = graph_find(&hop->graph, adjacency->neighbour->id);

		count += adjacency->differs && slot != NO_SLOT &&
		         hop->graph.vertices[slot].degree < WIRE_CROWD;
	}
	return 1 + count / NEIGHBOURS_PER_PARTNER;
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;
	struct adjacency *partner = choose_partner(hop);
	usec_t now = hop_now(hop);
	usec_t lag = 2 * wire_lag(hop->host->wire);
	usec_t patience = CALM + 4 * lag + (usec_t)hop->graph.count * WAIT_PER_SLOT;
	bool calm = now - hop->graph_changed_at >= CALM + lag && !timer_running(&hop->update);

	if (!partner)
		return;
	timer_start(&hop->sync.timer, rng_between(hop->host->rng, GAP, GAP * 3 / 2) + lag);
	if (partner->neighbour->routed && !hop_is_legacy(hop)) {
		patience += ROUTED_PATIENCE;
		calm &= now >= hop_calm_at(hop, ROUTED_CALM);
	}
	/* Without an advert this node would seem to lack everything, to each neighbour in turn. */
	if (partner->neighbour->routed && hop->origin.version.serial == 0)
		return;
	if (may_lead_to_more(hop, partner)) {
		compare_with(hop, partner);
	} else if (calm || now - hop->sync.wanted_since >= patience) {
		for (size_t left = partners_at_once(hop); partner && left > 0; left--) {
			compare_with(hop, partner);
			partner = choose_partner(hop);
		}
	}
}

/* Where nodes disagreed on the spanning tree, a flood may have stopped at a pruned edge. */
static void check_pruned(void *arg)
{
	struct hop *hop = arg;
	const struct adjacency *adjacency;
	struct buf message = { 0 };

	buf_put_u8(&message, HOP_DIGEST);
	buf_put_u64(&message, hop->digest);
	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->pruned && adjacency->neighbour->id > hop->host->id)
			wire_send(adjacency->neighbour, buf_bytes(&message), NO_BYTES);
	}
	buf_free(&message);
}

void sync_graph_changed(struct hop *hop)
{
	struct sync *sync = &hop->sync;
	usec_t now = hop_now(hop);

	wire_announce(hop->host->wire,
	              DIGEST_WITHIN + segments_legacy_size(hop) * DIGEST_PER_ENDPOINT,
	              hop_is_legacy(hop));
	if (!timer_running(&sync->check))
		sync->check_by = now + CHECK_WITHIN;
	timer_start(&sync->check, MIN(hop_calm_at(hop, CHECK_AFTER), sync->check_by) - now);
}

void sync_init(struct hop *hop)
{
	timer_init(&hop->sync.check, hop->host->timers, check_pruned, hop);
	hop->sync.last_at = hop_now(hop) - GAP;
	timer_init(&hop->sync.timer, hop->host->timers, on_timer, hop);
}

void sync_heard_digest(struct hop *hop, struct adjacency *from, uint64_t digest)
{
	struct sync *sync = &hop->sync;

	from->digest = digest;
	from->differs = digest != hop->digest;
	from->asked = false;
	if (from->differs && !timer_running(&sync->timer)) {
		sync->wanted_since = hop_now(hop);
		timer_start(&sync->timer, sync->last_at + GAP - hop_now(hop));
	}
}

static void send_differences(struct hop *hop, struct adjacency *to, struct bytes theirs,
                             size_t count)
{
	uint32_t *differences = summarise(hop, count);
	struct cursor in = cursor_of(theirs);
	struct buf adverts = { 0 };

	for (size_t i = 0; i < count; i++)
		differences[i] ^= cursor_u32(&in);
	for (size_t i = 0; i < hop->paths.member_count; i++) {
		const struct vertex *vertex = member(hop, i);

		if (vertex->version.serial == 0 || differences[bucket_of(vertex, count)] == 0)
			continue;
		if (to->neighbour->routed) {
			to->backlog.repair = true;
			backlog_add(hop, to, hop->paths.members[i]);
			continue;
		}
		graph_write_advert(&hop->graph, hop->paths.members[i], &adverts);
		if (adverts.size >= HOP_BATCH)
			hop_send_adverts(to->neighbour, HOP_REPAIR, &adverts);
	}
	hop_send_adverts(to->neighbour, HOP_REPAIR, &adverts);
	buf_free(&adverts);
	free(differences);
}

void sync_input(struct hop *hop, struct adjacency *from, struct bytes summary)
{
	struct cursor in = cursor_of(summary);
	uint8_t flags = cursor_u8(&in);
	uint64_t digest = cursor_u64(&in);
	size_t count = cursor_bounded(&in, BUCKETS_MAX);
	struct bytes buckets = cursor_take(&in, count * sizeof(uint32_t));

	if (in.failed || count == 0)
		return;
	send_differences(hop, from, buckets, count);
	if (!(flags & SUMMARY_IS_REPLY)) {
		sync_heard_digest(hop, from, digest);
		from->asked = true;
	}
}
