#include "place/serve.h"

#include "place/admin.h"
#include "place/audition.h"
#include "place/gather.h"
#include "place/gossip/gossip.h"
#include "place/greeting.h"
#include "place/holder.h"
#include "place/overflow/admit.h"
#include "place/overflow/spill.h"
#include "place/range/split.h"
#include "place/range/turn.h"
#include "place/response.h"
#include "place/steward.h"
#include "place/watchers.h"

static void serve_describe(struct place *place, __attribute__((unused)) struct cursor *in,
                           struct buf *reply)
{
	place->describe(place->arg, reply);
}

static const struct {
	serve_handler *for_client;
	serve_handler *for_partner;
	plain_handler *plain;
	void (*whole)(struct place *place, const struct caller *caller, struct cursor *in);
} handlers[MESSAGE_TYPES] = {
	[MESSAGE_READ] = { .for_client = holder_serve_read },
	[MESSAGE_WRITE] = { .for_client = holder_serve_write },
	[MESSAGE_PROBE] = { .for_client = holder_serve_probe },
	[MESSAGE_GREET] = { .for_partner = greeting_serve },
	[MESSAGE_DIGEST] = { .for_partner = pull_serve_digest },
	[MESSAGE_SCAN] = { .for_partner = pull_serve_scan },
	[MESSAGE_FETCH] = { .for_partner = pull_serve_fetch },
	[MESSAGE_NUDGE] = { .for_partner = greeting_serve_nudge },
	[MESSAGE_TELL] = { .plain = admin_serve_tell },
	[MESSAGE_NOTIFY] = { .plain = watchers_serve_notify },
	[MESSAGE_GATHER] = { .whole = gather_serve },
	[MESSAGE_READING] = { .for_partner = steward_serve_reading },
	[MESSAGE_DESCRIBE] = { .plain = serve_describe },
	[MESSAGE_FOUND] = { .plain = gossip_serve_found },
	[MESSAGE_LODGE] = { .whole = admit_serve },
	[MESSAGE_ANNOUNCE] = { .for_partner = spill_serve_announce },
	[MESSAGE_RELEASE] = { .for_partner = host_serve_release },
	[MESSAGE_SPLIT] = { .whole = split_serve },
	[MESSAGE_TURN] = { .plain = turn_serve },
	[MESSAGE_WEAR] = { .plain = audition_serve },
};

static void serve_partner(struct place *place, struct address from, serve_handler *handler,
                          struct cursor *in, struct buf *reply)
{
	struct scope scope = scope_read(in);
	struct inquiry inquiry = { .from = from, .shard = scope.shard };
	size_t start = reply->size;
	enum answer answer = ANSWER_BROKEN;

	if (!in->failed) {
		inquiry.table = scope_accept(place, &scope, reply);
		answer = inquiry.table ? handler(&inquiry, in, reply) : ANSWER_OK;
	}
	if (answer != ANSWER_OK) {
		reply->size = start;
		buf_put_u8(reply, (uint8_t)answer);
	}
}

void serve(struct place *place, const struct caller *caller, enum message_type type,
           struct cursor *in)
{
	struct buf reply = { 0 };

	if (handlers[type].for_client) {
		response_start(place, caller, type, handlers[type].for_client, in);
		return;
	}
	if (handlers[type].whole) {
		handlers[type].whole(place, caller, in);
		return;
	}
	reply_begin(&reply, caller);
	if (handlers[type].for_partner)
		serve_partner(place, caller->address, handlers[type].for_partner, in, &reply);
	else if (handlers[type].plain)
		handlers[type].plain(place, in, &reply);
	reply_send(place, caller, &reply);
}
