#include "table/serve.h"

#include "table/internal.h"

static void serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	struct request_head head = request_head_read(in);
	struct shard_request request = { .from = caller->address, .shard = head.shard };
	enum answer answer = ANSWER_BROKEN;
	struct buf reply = { 0 };

	reply_begin(&reply, caller);

	size_t start = reply.size;

	if (!in->failed) {
		request.table = request_head_accept(core, &head, &reply);
		answer = request.table ? core->catalog->handlers[caller->type](&request, in, &reply)
		                       : ANSWER_OK;
	}
	if (answer != ANSWER_OK) {
		reply.size = start;
		buf_put_u8(&reply, (uint8_t)answer);
	}
	reply_send(core, caller, &reply);
}

void serve_register(struct core *core, enum message_type type, serve_handler *handler)
{
	core->catalog->handlers[type] = handler;
	calls_register(core, type, serve);
}
