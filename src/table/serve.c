#include "table/serve.h"

#include "table/internal.h"

static void serve(struct place *place, const struct caller *caller, struct cursor *in)
{
	struct scope scope = scope_read(in);
	struct inquiry inquiry = { .from = caller->address, .shard = scope.shard };
	enum answer answer = ANSWER_BROKEN;
	struct buf reply = { 0 };

	reply_begin(&reply, caller);

	size_t start = reply.size;

	if (!in->failed) {
		inquiry.table = scope_accept(place, &scope, &reply);
		answer = inquiry.table
		                 ? place->catalog->handlers[caller->type](&inquiry, in, &reply)
		                 : ANSWER_OK;
	}
	if (answer != ANSWER_OK) {
		reply.size = start;
		buf_put_u8(&reply, (uint8_t)answer);
	}
	reply_send(place, caller, &reply);
}

void serve_register(struct place *place, enum message_type type, serve_handler *handler)
{
	place->catalog->handlers[type] = handler;
	calls_register(place, type, serve);
}
