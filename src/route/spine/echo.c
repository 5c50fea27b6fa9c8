/*
 * Each node tells its parent what its subtree adds up to: how many live in each cell, and a filter
 * of their ids. It does so only when all its children have, so a term costs one echo from each
 * node, and the root knows when it has heard from everyone. After that, only changes are sent.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/spine/sieve.h"
#include "route/spine/spine.h"

/* How long a neighbour has to say whether it is a child: at least, at most, and if it was one. */
#define ANSWER_LEAST (4 * SPINE_BATCH)
#define ANSWER_TIME  (300 * MILLISECOND)
#define ANSWER_CHILD (700 * MILLISECOND)

#define LEVEL_TIME  (6 * SPINE_BATCH) /* and then for its echo, for each level beneath */
#define PROBE_AFTER (1500 * MILLISECOND)
#define PROBE_GAP   (4 * SECOND)
#define STUCK_AFTER (15 * SECOND)

/* So small a subtree lists its nodes, and a muster need not wait for the mesh's poor fringe. */
#define LISTED_MAX 16

enum {
	ECHO_CRAMPED = 1,
	ECHO_DOUBTFUL = 2,
};

#define REACH_MAX (UINT32_C(1) << 30)

void build_write(struct buf *out, const struct build *build)
{
	buf_put_varint(out, build->height);
	buf_put_varint(out, build->poor);
	buf_put_varint(out, build->depths);
	buf_put_varint(out, build->placed);
	buf_put_varint(out, build->reaches);
	buf_put_varint(out, build->longest);
}

struct build build_read(struct cursor *in)
{
	struct build build = { .height = cursor_bounded(in, HEIGHT_MAX) };

	build.poor = cursor_bounded(in, HEIGHT_MAX);
	build.depths = cursor_varint(in);
	build.placed = cursor_bounded(in, UINT32_MAX);
	build.reaches = cursor_varint(in);
	build.longest = cursor_bounded(in, REACH_MAX);
	return build;
}

void echo_clear(struct echo *echo)
{
	headcount_free(&echo->headcount);
	buf_free(&echo->sieve);
	buf_free(&echo->residents);
}

void echo_drop(struct tie *tie)
{
	if (tie->echo)
		echo_clear(tie->echo);
	free(tie->echo);
	tie->echo = NULL;
}

void echo_stir(struct spine *spine)
{
	spine->echoer.stale = true;
	spine_stir(spine);
}

/* Over a poor link, silence does not mean death, so the last echo stands until there is another. */
bool echo_counts(const struct spine *spine, const struct tie *tie)
{
	return tie->child && tie->echo &&
	       (claim_equal(&tie->echo->claim, &spine->election.claim) || tie->excused ||
	        !tie_is_good(spine, tie)) &&
	       (tie->echo->chart == spine->chart_version || !spine->election.charted);
}

static bool is_awaited(const struct spine *spine, const struct tie *tie)
{
	return tie->child && claim_equal(&tie->claim, &spine->election.claim) &&
	       !echo_counts(spine, tie);
}

static bool has_waited(struct spine *spine, usec_t span)
{
	usec_t limit = spine->election.joined_at + span + 2 * wire_lag(spine->host->wire);

	if (spine_now(spine) < limit)
		spine_wake_at(spine, limit);
	return spine_now(spine) >= limit;
}

static bool neighbours_answered(struct spine *spine)
{
	usec_t span = 0;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (!tie_is_good(spine, tie) || claim_equal(&tie->claim, &spine->election.claim))
			span = MAX(span, ANSWER_LEAST);
		else
			span = MAX(span, tie->child || tie->id == spine->election.former
			                         ? ANSWER_CHILD
			                         : ANSWER_TIME);
	}
	return has_waited(spine, span);
}

/* Lower nodes give up sooner, so that only the last one before the cause has to. */
static void excuse_if_late(struct spine *spine, struct tie *child)
{
	usec_t level = LEVEL_TIME + wire_lag(spine->host->wire);

	if (child->echo && !child->excused &&
	    has_waited(spine, ANSWER_CHILD + (child->echo->build.height + 1) * level))
		child->excused = spine->echoer.stale = true;
}

/* A dead child with no echo to stand in would keep the whole tree waiting, so it is probed. */
static bool children_answered(struct spine *spine)
{
	struct echoer *echoer = &spine->echoer;
	usec_t now = spine_now(spine);
	bool waiting = false;
	struct tie *tie;

	if (echoer->waiting_since == NEVER) {
		echoer->waiting_since = now;
		echoer->probe_at = now + PROBE_AFTER;
	}
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (is_awaited(spine, tie))
			excuse_if_late(spine, tie);
		if (!is_awaited(spine, tie))
			continue;
		waiting = true;
		if (now >= echoer->probe_at)
			wire_probe(tie->way);
	}
	if (!waiting) {
		echoer->waiting_since = NEVER;
		return true;
	}
	if (now >= echoer->probe_at)
		echoer->probe_at = now + PROBE_GAP;
	if (now >= echoer->waiting_since + STUCK_AFTER && !spine->election.renew)
		elect_renew(spine, "a child does not answer");
	spine_wake_at(spine, echoer->probe_at);
	return false;
}

static void add_child(struct echo *sum, const struct echo *child, bool poor)
{
	struct build *build = &sum->build;

	if (sum->chart != 0)
		headcount_add(&sum->headcount, child->headcount.cells, child->headcount.count);
	else
		headcount_add(&sum->headcount,
		              &(struct cell_sum){ .members = child->headcount.members }, 1);
	buf_put(&sum->residents, buf_bytes(&child->residents));
	sum->doubtful |= child->doubtful || !claim_equal(&child->claim, &sum->claim);
	sum->cramped |= child->cramped;
	build->height = MIN(MAX(build->height, child->build.height + 1), HEIGHT_MAX);
	build->poor = MIN(MAX(build->poor, child->build.poor + poor), HEIGHT_MAX);
	build->depths += child->build.depths + child->headcount.members;
	build->placed += child->build.placed;
	build->reaches += child->build.reaches;
	build->longest = MAX(build->longest, child->build.longest);
}

static void add_up(struct spine *spine)
{
	struct echo *sum = &spine->echoer.own;
	struct resident self = spine_self(spine);
	bool charted = spine->election.charted;
	struct cell_sum home = cell_sum_of(charted ? spine_cell(spine) : CELL_ALL, &self, 1);
	uint64_t reach = MIN(spine->reach, REACH_MAX);
	struct sieve sieve = { 0 };
	struct tie *tie;

	echo_clear(sum);
	*sum = (struct echo){
		.claim = spine->election.claim,
		.chart = charted ? spine->chart_version : 0,
		.cramped = spine->cramped,
		.build = { .placed = reach > 0, .reaches = reach, .longest = reach },
	};
	headcount_add(&sum->headcount, &home, 1);
	resident_write(&sum->residents, &self);
	sieve_add(&sieve, self.address.id);
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (!echo_counts(spine, tie))
			continue;
		add_child(sum, tie->echo, !tie_is_good(spine, tie));
		sieve_merge(&sieve, buf_bytes(&tie->echo->sieve));
	}
	sieve_pack(&sieve, &sum->sieve);
	if (sum->headcount.members > LISTED_MAX)
		buf_free(&sum->residents);
}

static void send_echo(struct spine *spine, struct tie *parent)
{
	struct echoer *echoer = &spine->echoer;
	const struct echo *echo = &echoer->own;
	struct buf body = { 0 };

	claim_write(&body, &echo->claim);
	buf_put_u32(&body, echo->chart);
	buf_put_u8(&body, (uint8_t)((echo->cramped ? ECHO_CRAMPED : 0) |
	                            (echo->doubtful ? ECHO_DOUBTFUL : 0)));
	headcount_write(&body, &echo->headcount);
	buf_put_blob(&body, buf_bytes(&echo->sieve));
	buf_put_blob(&body, buf_bytes(&echo->residents));

	uint64_t hash = hash_bytes(buf_bytes(&body));

	build_write(&body, &echo->build);
	buf_put_u32(&body, spine->roll.version);
	if (hash != echoer->told)
		echoer->told = tie_send(spine, parent, SPINE_ECHO, &body) ? hash : 0;
	spine->election.former = parent->id;
	echoer->sent = true;
	buf_free(&body);
}

void echo_step(struct spine *spine)
{
	struct echoer *echoer = &spine->echoer;
	struct tie *parent = spine->election.parent;

	if (spine->election.claim.root == 0)
		return;
	echoer->begun = echoer->begun || neighbours_answered(spine);
	echoer->complete = echoer->begun && !echoer->torn && children_answered(spine);
	if (!echoer->complete || (!echoer->stale && (!parent || echoer->told != 0)))
		return;
	add_up(spine);
	echoer->stale = false;
	if (spine_is_root(spine))
		roll_stir(spine);
	else if (parent)
		send_echo(spine, parent);
}

void echo_take(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct echo echo = { .claim = claim_read(in) };

	echo.chart = cursor_u32(in);

	uint8_t flags = cursor_u8(in);

	echo.cramped = flags & ECHO_CRAMPED;
	echo.doubtful = flags & ECHO_DOUBTFUL;
	echo.headcount = headcount_read(in);
	buf_put(&echo.sieve, cursor_blob(in, SIEVE_SIZE));
	buf_put(&echo.residents, cursor_blob(in, LISTED_MAX * RESIDENT_SIZE_MAX));
	echo.build = build_read(in);

	uint32_t roll = cursor_u32(in);

	if (in->failed) {
		echo_clear(&echo);
		return;
	}
	echo_drop(from);
	from->echo = mem_copy(&echo, sizeof(echo));
	from->chart = echo.chart;
	from->roll = roll;
	echo_stir(spine);
}
