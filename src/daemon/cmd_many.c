/*
 * MGET, EXISTS and DEL: one request for each name, a few at a time. If any fails the whole
 * command does, because a nil or a short count would claim that a name is absent.
 */
#include "base/memory.h"
#include "daemon/answer.h"
#include "daemon/command.h"

#define WINDOW 16

struct part {
	struct batch *batch;
	struct job *job;
	size_t name_start, name_size;
	struct buf reply;
};

struct batch {
	struct call *call;
	struct request request;
	struct buf names;
	size_t started, ended, found;
	size_t reply_bytes;
	size_t count;
	struct part parts[];
};

static void release_batch(void *work)
{
	struct batch *batch = work;

	for (size_t i = 0; i < batch->started; i++) {
		if (batch->parts[i].job)
			node_forget(batch->parts[i].job);
		buf_free(&batch->parts[i].reply);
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
	struct buf *out = call_reply(batch->call);

	if (wants_values(batch)) {
		resp_array(out, batch->count);
		for (size_t i = 0; i < batch->count; i++)
			buf_put(out, buf_bytes(&batch->parts[i].reply));
	} else {
		resp_integer(out, (int64_t)batch->found);
	}
	call_finish(batch->call);
}

static node_done on_part;

static void start_parts(struct batch *batch)
{
	/* Deletes cannot wait: a later write to one of the names would overtake them. */
	size_t window = batch->request.kind == REQUEST_DEL ? batch->count : WINDOW;

	while (batch->started < MIN(batch->count, batch->ended + window)) {
		struct part *part = &batch->parts[batch->started++];

		batch->request.name =
			bytes_of(batch->names.data + part->name_start, part->name_size);
		part->job = node_submit(call_node(batch->call), &batch->request, on_part, part);
	}

	size_t open = batch->started - batch->ended;

	call_charge(batch->call, open,
	            batch->names.size + batch->count * sizeof(struct part) + batch->reply_bytes +
	                    open * sizeof(struct call));
}

static void on_part(void *arg, const struct result *result)
{
	struct part *part = arg;
	struct batch *batch = part->batch;
	bool found = result->outcome == OUTCOME_OK;

	part->job = NULL;
	if (result_failed(result)) {
		answer_failure(call_reply(batch->call), result);
		call_finish(batch->call);
		return;
	}
	if (wants_values(batch) && found)
		resp_bulk(&part->reply, result->items[0].value);
	else if (wants_values(batch))
		resp_nil(&part->reply);
	batch->reply_bytes += part->reply.size;
	batch->found += found;
	batch->ended++;

	if (batch->reply_bytes > REPLY_BYTES_MAX)
		call_fail(batch->call,
		          "the values add up to more than 4 MiB: ask for fewer at once");
	else if (batch->ended == batch->count)
		finish(batch);
	else
		start_parts(batch);
}

static void start_batch(struct call *call, struct words words, struct request request)
{
	struct batch *batch = mem_alloc(sizeof(*batch) + words.count * sizeof(struct part));

	batch->call = call;
	batch->request = request;
	buf_extend(&batch->names, 0);
	while (words.count > 0) {
		struct bytes name = words_take(&words);

		batch->parts[batch->count++] = (struct part){
			.batch = batch,
			.name_start = batch->names.size,
			.name_size = name.size,
		};
		buf_put(&batch->names, name);
	}
	call->work = batch;
	call->release = release_batch;
	start_parts(batch);
}

void cmd_mget(struct call *call, struct words words)
{
	start_batch(call, words, (struct request){ .kind = REQUEST_GET });
}

void cmd_exists(struct call *call, struct words words)
{
	start_batch(call, words, (struct request){ .kind = REQUEST_GET, .names_only = true });
}

void cmd_del(struct call *call, struct words words)
{
	start_batch(call, words, (struct request){ .kind = REQUEST_DEL });
}
