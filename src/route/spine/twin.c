/*
 * Routers that were cloned from one image share an id, and with no list of members nobody would
 * notice. So a node that has joined a tree calls its own id once, into every subtree that may have
 * it. A node that gets the call from another life than its own has a twin.
 */
#include "base/log.h"
#include "route/spine/spine.h"

/* By then no call from this node's own last life is still on its way. */
#define CALL_AFTER  (20 * SECOND)
#define CALL_SPREAD (10 * SECOND)

struct call {
	uint64_t id;
	uint32_t life;
	uint32_t hops_left;
	bool climbing; /* once it has turned down it never climbs again, or it could circle */
};

static void send_call(struct neighbour *to, const struct call *call, bool climbing)
{
	struct buf message = { 0 };

	buf_put_u8(&message, SPINE_TWIN);
	buf_put_u64(&message, call->id);
	buf_put_u32(&message, call->life);
	buf_put_varint(&message, call->hops_left);
	buf_put_u8(&message, climbing);
	wire_send(to, buf_bytes(&message), NO_BYTES);
	buf_free(&message);
}

static void pass_on(struct spine *spine, const struct call *call, const struct tie *from)
{
	struct tie *tie = spine->election.parent;

	if (call->climbing && tie && tie != from && tie->id != call->id)
		send_call(tie->way, call, true);
	for (tie = search_child(spine, call->id, NULL); tie;
	     tie = search_child(spine, call->id, tie)) {
		if (tie != from && tie->id != call->id)
			send_call(tie->way, call, false);
	}
	/* Twins that are both neighbours look like one node with two links. */
	for (struct neighbour *each = wire_first(spine->host->wire); each; each = wire_next(each)) {
		if (each->id == call->id)
			send_call(each, call, false);
	}
}

static void note_clash(struct spine *spine)
{
	if (spine_now(spine) < spine->twin.deaf_until)
		return;
	spine->twin.deaf_until = spine_now(spine) + CALL_AFTER;
	spine->twin.clashes++;
	log_warning("another node has this node's id");
}

static void call_out(void *arg)
{
	struct spine *spine = arg;
	struct call call = { spine->host->id, spine->life, 2 * HEIGHT_MAX, true };
	struct tie *tie;

	pass_on(spine, &call, NULL);
	if (!spine_is_root(spine))
		return;
	/* A twin may be what keeps it out of its neighbours' tree. */
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		send_call(tie->way, &call, !tie->child);
		if (tie->claim.root == spine->host->id && tie->claim.life != spine->life &&
		    tie_is_good(spine, tie))
			note_clash(spine);
	}
}

void twin_init(struct spine *spine)
{
	spine->twin.deaf_until = spine_now(spine) + CALL_AFTER / 2;
	timer_init(&spine->twin.timer, spine->host->timers, call_out, spine);
}

void twin_step(struct spine *spine)
{
	struct twin *twin = &spine->twin;
	uint64_t root = spine->election.claim.root;

	if (root == 0 || root == twin->root || RB_EMPTY(&spine->ties))
		return;
	twin->root = root;
	timer_start_within(&twin->timer,
	                   CALL_AFTER + rng_between(spine->host->rng, 0, CALL_SPREAD));
}

void twin_take(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct call call = { .id = cursor_u64(in) };

	call.life = cursor_u32(in);
	call.hops_left = cursor_bounded(in, 2 * HEIGHT_MAX);
	call.climbing = cursor_u8(in) & 1;
	if (in->failed)
		return;
	if (call.id != spine->host->id) {
		if (call.hops_left-- > 0)
			pass_on(spine, &call, from);
	} else if (call.life != spine->life) {
		note_clash(spine);
	}
}
