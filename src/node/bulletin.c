/*
 * Rare news for every node. It goes to each peer that routing lists. Under `hop` that is the whole
 * mesh; otherwise those pass it on, once.
 */
#include "node/internal.h"
#include "rpc/fanout.h"

/* Longer than a copy can be under way. More bulletins than the node remembers are dropped. */
#define MEMORY (2 * BACKGROUND_TIMEOUT)

#define BULLETIN_SIZE_MAX 256

/* A node that has just joined may still be learning who the members are. */
#define NEWCOMER_DELAY (300 * MILLISECOND)

static void add_peer(void *peers, const struct route_peer *peer)
{
	buf_put(peers,
	        bytes_of(&(struct address){ peer->id, peer->locator }, sizeof(struct address)));
}

static void pass_on(struct core *core, struct bytes bulletin, uint64_t from)
{
	struct buf peers = { 0 }, body = { 0 };

	route_each_peer(core->route, add_peer, &peers);

	const struct address *each = (const void *)peers.data;
	size_t count = peers.size / sizeof(*each);

	buf_put_u8(&body, count + 1 < route_get_status(core->route).members);
	buf_put(&body, bulletin);
	for (size_t i = 0; i < count; i++) {
		if (each[i].id != from)
			call_once(core, each[i], MESSAGE_BULLETIN, buf_bytes(&body));
	}
	buf_free(&peers);
	buf_free(&body);
}

static bool is_news(struct node *node, uint64_t number)
{
	struct bulletin_seen *spare = NULL;

	for (struct bulletin_seen *seen = node->bulletins; seen < node->bulletins + BULLETINS_MAX;
	     seen++) {
		if (seen->number == number)
			return false;
		if (!spare || seen->until < spare->until)
			spare = seen;
	}
	if (spare->until > node->timers.now)
		return false;
	*spare = (struct bulletin_seen){ number, node->timers.now + MEMORY };
	return true;
}

void bulletin_send(struct node *node, enum bulletin_kind kind)
{
	uint64_t number = rng_u64(&node->rng);
	struct buf bulletin = { 0 };

	is_news(node, number);
	buf_put_u64(&bulletin, number);
	buf_put_varint(&bulletin, kind);
	buf_put_u64(&bulletin, store_node_id(node->store));
	buf_put_blob(&bulletin, bytes_of_string(node->name));
	pass_on(&node->core, buf_bytes(&bulletin), 0);
	buf_free(&bulletin);
}

static void serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	bool onward = cursor_u8(in);
	struct bytes bulletin = in->rest;
	uint64_t number = cursor_u64(in), kind = cursor_varint(in);
	struct failing_node author = { .id = cursor_u64(in) };
	struct buf reply = { 0 };

	cursor_string(in, author.name, sizeof(author.name));
	reply_begin(&reply, caller);
	reply_send(core, caller, &reply);
	if (in->failed || bulletin.size > BULLETIN_SIZE_MAX || !is_news(core->node, number))
		return;
	if (onward)
		pass_on(core, bulletin, caller->address.id);
	if (kind == BULLETIN_GIVE_UP)
		absence_forget(&core->absence);
	else if (kind == BULLETIN_NEWCOMER)
		absence_take_newcomer(&core->absence, core_now(core));
	else if (kind == BULLETIN_FAILING || kind == BULLETIN_RECOVERED)
		failing_take_news(core->node, &author, kind == BULLETIN_FAILING);
}

/* Where a bulletin would cross every link twice, the routing has a cheaper way. */
static void send_newcomer(void *node)
{
	if (!route_mark_newcomer(node_core(node)->route))
		bulletin_send(node, BULLETIN_NEWCOMER);
}

void bulletin_announce_newcomer(struct node *node)
{
	timer_start(&node->newcomer_timer, NEWCOMER_DELAY);
}

void bulletins_init(struct node *node)
{
	timer_init(&node->newcomer_timer, &node->timers, send_newcomer, node);
	calls_register(&node->core, MESSAGE_BULLETIN, serve);
}
