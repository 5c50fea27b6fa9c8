#include "trust/pending.h"

#include "base/memory.h"
#include "rpc/fanout.h"
#include "trust/internal.h"

#define ASK_TIMEOUT  (5 * SECOND)
#define ASKS_AT_ONCE 16
#define NODES_MAX    4096

struct survey {
	struct fanout fanout;
	struct address *nodes;
	size_t node_count, asked;
	size_t running;
	bool walks; /* routing does not list every node, so each is asked for its neighbours */
	struct pending *found;
	size_t found_count;
	bool complete;
	pending_done *done;
	void *arg;
};

static void write_peer(void *out, const struct route_peer *peer)
{
	address_write(out, (struct address){ peer->id, peer->locator });
}

static void write_newcomer(struct buf *out, const struct identity *identity, const char *name)
{
	identity_write(out, identity);
	buf_put_blob(out, bytes_of_string(name));
}

/* A node that takes part by the shared key knocks nowhere, so it names itself. */
static void serve(struct core *core, struct cursor *in, struct buf *reply)
{
	const struct trust *trust = core->trust;
	struct identity own = trust_get_status(core).identity;

	buf_put_blob(reply, bytes_of_string(core->name));

	size_t start = reply->size;

	if (cursor_u8(in))
		route_each_peer(core->route, write_peer, reply);
	buf_wrap_blob(reply, start);
	if (!trust->own)
		write_newcomer(reply, &own, core->name);
	for (size_t i = 0; i < STRANGERS_MAX; i++) {
		const struct newcomer *newcomer = &trust->strangers[i].newcomer;

		if (trust->strangers[i].until > core_now(core))
			write_newcomer(reply, &newcomer->identity, newcomer->name);
	}
}

static void add_nodes(struct survey *survey, struct bytes addresses)
{
	for (struct cursor in = cursor_of(addresses); cursor_more(&in);) {
		struct address node = address_read(&in);

		if (!in.failed && survey->node_count < NODES_MAX &&
		    !address_among(node.id, survey->nodes, survey->node_count))
			*APPEND(survey->nodes, survey->node_count) = node;
	}
}

static void add_found(struct survey *survey, const struct pending *pending)
{
	const struct identity *identity = &pending->newcomer.identity;

	for (size_t i = 0; i < survey->found_count; i++) {
		if (memcmp(&survey->found[i].newcomer.identity, identity, sizeof(*identity)) == 0)
			return;
	}
	if (survey->found_count == ENTRIES_MAX)
		survey->complete = false;
	else if (!list_find(survey->fanout.core->trust, &identity->key))
		*APPEND(survey->found, survey->found_count) = *pending;
}

static void ask_more(struct survey *survey)
{
	for (; survey->running < ASKS_AT_ONCE && survey->asked < survey->node_count;
	     survey->running++) {
		struct branch *branch = fanout_branch(&survey->fanout);

		buf_put_u8(&branch->call.message, survey->walks);
		branch_send(branch, survey->nodes[survey->asked++], ASK_TIMEOUT);
	}
}

static bool take(struct branch *branch, enum call_end end, struct cursor *reply)
{
	struct survey *survey = (struct survey *)branch->fanout;
	struct pending pending;

	cursor_string(reply, pending.heard_by, sizeof(pending.heard_by));
	add_nodes(survey, cursor_blob(reply, SIZE_MAX));
	while (cursor_more(reply)) {
		pending.newcomer.identity = identity_read(reply);
		cursor_string(reply, pending.newcomer.name, sizeof(pending.newcomer.name));
		if (!reply->failed)
			add_found(survey, &pending);
	}
	survey->complete &= end == CALL_ANSWERED;
	survey->running--;
	ask_more(survey);
	return true;
}

static void finish(struct fanout *fanout)
{
	struct survey *survey = (struct survey *)fanout;

	survey->done(survey->arg, survey->found, survey->found_count, survey->complete);
}

static void destroy(void *arg)
{
	struct survey *survey = arg;

	free(survey->nodes);
	free(survey->found);
	free(survey);
}

struct survey *pending_survey(struct core *core, pending_done *done, void *arg)
{
	static const struct fanout_kind asking = { .take = take,
		                                   .finish = finish,
		                                   .destroy = destroy };
	struct survey *survey = mem_alloc(sizeof(*survey));
	struct buf nodes = { 0 };

	*survey = (struct survey){ .complete = true, .done = done, .arg = arg };
	fanout_start(&survey->fanout, &asking, core, MESSAGE_PENDING);
	address_write(&nodes, route_self(core->route));
	route_each_peer(core->route, write_peer, &nodes);
	add_nodes(survey, buf_bytes(&nodes));
	buf_free(&nodes);
	survey->walks = survey->node_count < core->members;
	ask_more(survey);
	join_leave(&survey->fanout.join);
	return survey;
}

void pending_cancel(struct survey *survey)
{
	fanout_cancel(&survey->fanout);
}

void pending_init(struct core *core)
{
	calls_register_plain(core, MESSAGE_PENDING, serve);
}
