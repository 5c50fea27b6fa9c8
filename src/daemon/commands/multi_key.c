/*
 * MGET, EXISTS and DEL: one request for each name, a few at a time. If any fails the whole
 * command does, because a nil or a short count would claim that a name is absent.
 */
#include "base/memory.h"
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

#define WINDOW 16

struct subrequest {
	struct batch *batch;
	struct job *job;
	size_t name_start, name_size;
	struct buf reply;
};

struct batch {
	struct command *cmd;
	struct request request;
	struct buf names;
	size_t started, ended, found;
	size_t reply_bytes;
	size_t count;
	struct subrequest subs[];
};

static void release_batch(void *work)
{
	struct batch *batch = work;

	for (size_t i = 0; i < batch->started; i++) {
		if (batch->subs[i].job)
			node_forget(batch->subs[i].job);
		buf_free(&batch->subs[i].reply);
	}
	buf_free(&batch->names);
	free(batch);
}

static bool wants_values(const struct batch *batch)
{
	return batch->request.kind == REQUEST_GET && !batch->request.names_only;
}

static void finish(struct batch *batch)
{
	struct buf *out = command_reply(batch->cmd);

	if (wants_values(batch)) {
		resp_array(out, batch->count);
		for (size_t i = 0; i < batch->count; i++)
			buf_put(out, buf_bytes(&batch->subs[i].reply));
	} else {
		resp_integer(out, (int64_t)batch->found);
	}
	command_finish(batch->cmd);
}

static node_done on_result;

static void submit_more(struct batch *batch)
{
	/* Deletes cannot wait: a later write to one of the names would overtake them. */
	size_t window = batch->request.kind == REQUEST_DEL ? batch->count : WINDOW;

	while (batch->started < MIN(batch->count, batch->ended + window)) {
		struct subrequest *sub = &batch->subs[batch->started++];

		batch->request.name = bytes_of(batch->names.data + sub->name_start, sub->name_size);
		sub->job = node_submit(command_node(batch->cmd), &batch->request, on_result, sub);
	}

	size_t open = batch->started - batch->ended;

	command_charge(batch->cmd, open,
	               batch->names.size + batch->count * sizeof(struct subrequest) +
	                       batch->reply_bytes + open * sizeof(struct command));
}

static void on_result(void *arg, const struct result *result)
{
	struct subrequest *sub = arg;
	struct batch *batch = sub->batch;
	bool found = result->outcome == OUTCOME_OK;

	sub->job = NULL;
	if (result_failed(result)) {
		encode_failure(command_reply(batch->cmd), result);
		command_finish(batch->cmd);
		return;
	}
	if (wants_values(batch) && found)
		resp_bulk(&sub->reply, result->items[0].value);
	else if (wants_values(batch))
		resp_nil(&sub->reply);
	batch->reply_bytes += sub->reply.size;
	batch->found += found;
	batch->ended++;

	if (batch->reply_bytes > REPLY_BYTES_MAX)
		command_fail(batch->cmd,
		             "the values add up to more than 4 MiB: ask for fewer at once");
	else if (batch->ended == batch->count)
		finish(batch);
	else
		submit_more(batch);
}

static void start_batch(struct command *cmd, struct args args, struct request request)
{
	struct batch *batch = mem_alloc(sizeof(*batch) + args.count * sizeof(struct subrequest));

	batch->cmd = cmd;
	batch->request = request;
	buf_extend(&batch->names, 0);
	while (args.count > 0) {
		struct bytes name = args_take(&args);

		batch->subs[batch->count++] = (struct subrequest){
			.batch = batch,
			.name_start = batch->names.size,
			.name_size = name.size,
		};
		buf_put(&batch->names, name);
	}
	cmd->work = batch;
	cmd->release = release_batch;
	submit_more(batch);
}

void cmd_mget(struct command *cmd, struct args args)
{
	start_batch(cmd, args, (struct request){ .kind = REQUEST_GET });
}

void cmd_exists(struct command *cmd, struct args args)
{
	start_batch(cmd, args, (struct request){ .kind = REQUEST_GET, .names_only = true });
}

void cmd_del(struct command *cmd, struct args args)
{
	start_batch(cmd, args, (struct request){ .kind = REQUEST_DEL });
}
