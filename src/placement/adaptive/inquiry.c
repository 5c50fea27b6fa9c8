#include "placement/adaptive/inquiry.h"

#include "base/hash.h"
#include "base/memory.h"
#include "placement/adaptive/reporter.h"
#include "placement/list.h"

#define INQUIRY_TIMEOUT (4 * SECOND)
#define NOTES_MAX       512
#define NOTES_KEPT      (20 * MINUTE)

/* A node takes a shard if that leaves half of its quota, and gives it back with a quarter left. */
#define TAKE_PERCENT 50
#define KEEP_PERCENT 75

/* It takes so many shards beyond twice its even share of the tables that it knows. */
#define EXTRA_SHARDS 16

/* A node counts as one that stays up after this long, or after half as long as the planner. */
#define STEADY_AFTER HOUR

#define PROMISES_MAX 32
#define PROMISE_KEPT (90 * SECOND) /* longer than any notice */

struct promise {
	uint64_t shard; /* key_of() */
	uint64_t bytes;
	usec_t until;
};

/* What a node keeps for all planners. */
struct host_state {
	usec_t started_at;
	struct promise promises[PROMISES_MAX];
};

static struct host_state *state_of(const struct core *core)
{
	return core->placements[PLACEMENT_ADAPTIVE];
}

static usec_t uptime(const struct core *core)
{
	return core_now(core) - state_of(core)->started_at;
}

static uint64_t key_of(const struct table *table, unsigned shard)
{
	return hash_add(table->hash, shard);
}

static void end_promise(struct core *core, uint64_t shard)
{
	struct promise *promises = state_of(core)->promises;

	for (size_t i = 0; i < PROMISES_MAX; i++) {
		if (promises[i].shard == shard)
			promises[i].until = 0;
	}
}

/* How many more shards this node would take. It may be below 0. Ends the promises that it kept. */
static long shards_to_spare(struct core *core)
{
	size_t held = 0, replicas = 0;
	const struct shard *shard;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (table_is_meta(table) || !table_is_sharded(table))
			continue;
		replicas += table_shard_count(table) * (size_t)table_option(table, OPTION_COPIES);
		SHARD_FOREACH (shard, table) {
			replicas += shard->view.replicas;
			if (shard->replica && shard->replica->holder) {
				end_promise(core, key_of(table, shard->number));
				held++;
			}
		}
	}
	return EXTRA_SHARDS + (long)(2 * replicas / core->members) - (long)held;
}

static bool exceeds(const struct table *table, uint64_t more, uint64_t percent)
{
	bool in_memory = table_option(table, OPTION_STORAGE) == STORAGE_MEMORY;
	uint64_t quota = store_quota(table->core->store, in_memory);

	return quota > 0 &&
	       store_usage(table->core->store, in_memory).bytes + more > quota / 100 * percent;
}

static uint8_t offer(struct table *table, unsigned shard, uint64_t bytes, usec_t steady_after)
{
	struct core *core = table->core;
	struct promise *promises = state_of(core)->promises, *unused = NULL;
	long spare = shards_to_spare(core);
	uint64_t promised = 0;

	end_promise(core, key_of(table, shard));
	for (struct promise *each = promises; each < promises + PROMISES_MAX; each++) {
		if (each->until <= core_now(core)) {
			unused = each;
		} else {
			promised += each->bytes;
			spare--;
		}
	}

	unsigned traits = (exceeds(table, promised + bytes, TAKE_PERCENT) ? TRAIT_CROWDED : 0) |
	                  (spare <= 0 || !unused ? TRAIT_LOADED : 0) |
	                  (uptime(core) < steady_after ? TRAIT_RESTARTED : 0) |
	                  (core->failing || route_is_draining(core->route) ? TRAIT_AWAY : 0);

	if (unused && traits == 0 && bytes > 0)
		*unused = (struct promise){ key_of(table, shard), bytes,
			                    core_now(core) + PROMISE_KEPT };
	return (uint8_t)traits;
}

/* What a hashed primary has no room for overflows. Any other holder can be done without. */
static bool is_crowded(struct replica *replica)
{
	if (table_shard(replica->table, replica->shard)->view.basis.chosen)
		return reporter_is_full(replica) || exceeds(replica->table, 0, KEEP_PERCENT);
	return reporter_is_full(replica) && !replica_is_primary(replica);
}

static enum answer serve(struct shard_request *request, struct cursor *in, struct buf *answer)
{
	struct table *table = request->table;
	struct replica *replica = table_shard(table, request->shard)->replica;
	uint64_t bytes = cursor_bounded(in, UINT32_MAX);
	usec_t steady_after = cursor_bounded(in, STEADY_AFTER / SECOND) * SECOND;
	bool holder = replica && replica->holder;
	uint8_t traits =
		table->core->state_in_ram && table_option(table, OPTION_STORAGE) == STORAGE_DISK
			? TRAIT_IN_RAM
			: 0;

	if (in->failed || table->placement != &adaptive_placement)
		return ANSWER_BROKEN;
	if (!holder)
		traits |= offer(table, request->shard, bytes, steady_after);
	else if (is_crowded(replica))
		traits |= TRAIT_CROWDED;
	buf_put_u8(answer, traits);
	if (holder)
		reporter_answer(replica, answer);
	return ANSWER_OK;
}

void inquiry_init(struct core *core)
{
	core->placements[PLACEMENT_ADAPTIVE] = core_alloc(core, sizeof(struct host_state));
	state_of(core)->started_at = core_now(core);
	serve_register(core, MESSAGE_INQUIRY, serve);
}

static struct note *find_note(const struct inquiry *inquiry, uint64_t id)
{
	for (size_t i = 0; i < inquiry->note_count; i++) {
		if (inquiry->notes[i].id == id)
			return &inquiry->notes[i];
	}
	return NULL;
}

uint8_t inquiry_traits(const struct inquiry *inquiry, uint64_t id)
{
	const struct note *note = find_note(inquiry, id);

	return note ? note->traits : 0;
}

/* It does not learn from an answer that differs, because that could free the inquiry. */
static bool take_answer(struct branch *branch, UNUSED enum call_end end, struct cursor *reply)
{
	struct inquiry *inquiry = (struct inquiry *)branch->fanout;
	struct note *note = find_note(inquiry, branch->call.to.id);
	uint8_t answer = cursor_u8(reply), traits = cursor_u8(reply) & (TRAIT_ASKED - 1);

	if (reply->failed || answer != ANSWER_OK)
		traits = TRAIT_AWAY;
	else if (cursor_more(reply))
		inquiry->take_report(inquiry->replica, reply);
	if (!note) {
		note = APPEND(inquiry->notes, inquiry->note_count);
		*note = (struct note){ .id = branch->call.to.id };
	}
	inquiry->outdated |= answer == ANSWER_DIFFERS;
	inquiry->surprising |= traits != (note->traits & ~TRAIT_ASKED);
	note->traits = traits | TRAIT_ASKED;
	return true;
}

static void finish(struct fanout *fanout)
{
	timer_start(((struct inquiry *)fanout)->done, 0);
}

static void stop_asking(void *inquiry)
{
	((struct inquiry *)inquiry)->replica = NULL;
}

void inquiry_begin(struct inquiry *inquiry, struct replica *replica)
{
	static const struct fanout_kind asking = { 0, NULL, take_answer, finish, stop_asking };

	inquiry->replica = replica;
	inquiry->outdated = inquiry->surprising = false;
	fanout_start(&inquiry->fanout, &asking, replica_core(replica), MESSAGE_INQUIRY);
}

void inquiry_ask(struct inquiry *inquiry, struct address node, uint64_t bytes)
{
	struct replica *replica = inquiry->replica;
	struct branch *branch = fanout_branch(&inquiry->fanout);
	const struct partner *partner = replica_find(replica, node.id);
	struct buf *out = &branch->call.message;

	request_head_write(out, replica->table, replica->shard,
	                   !partner || !partner->holder || !partner->heard);
	buf_put_varint(out, MIN(bytes, UINT32_MAX));
	buf_put_varint(out,
	               (uint64_t)(MIN(uptime(replica_core(replica)) / 2, STEADY_AFTER) / SECOND));
	branch_send(branch, node, INQUIRY_TIMEOUT);
}

void inquiry_end(struct inquiry *inquiry)
{
	join_leave(&inquiry->fanout.join);
}

void inquiry_expire(struct inquiry *inquiry, usec_t now)
{
	if (inquiry->note_count < NOTES_MAX && now - inquiry->noted_since < NOTES_KEPT)
		return;
	inquiry_free(inquiry);
	inquiry->noted_since = now;
}

void inquiry_free(struct inquiry *inquiry)
{
	if (inquiry->replica)
		fanout_cancel(&inquiry->fanout);
	free(inquiry->notes);
	inquiry->notes = NULL;
	inquiry->note_count = 0;
}
