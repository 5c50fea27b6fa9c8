#include "placement/range/lock.h"

#define LOCK_LENGTH (20 * SECOND)

/*
 * Readings that arrive in order of value overload one node after another, and a rebalance for each
 * would move the table over and over. So only a node with a large part of it is heard soon.
 */
#define SHORT_REST     (30 * SECOND)
#define LONG_REST      HOUR
#define URGENT_DIVISOR 8

bool lock_arbiter(const struct table *table, struct address *out)
{
	return route_holders(table->core->route, &table->hash, 1, out) > 0;
}

void lock_request_write(struct buf *out, const struct table *table, struct lock_request request)
{
	table_write_definition(out, table);
	buf_put_varint(out, request.verb);
	buf_put_u64(out, request.ticket);
	buf_put_varint(out, request.rows);
}

struct lock_answer lock_answer_read(struct cursor *in)
{
	struct lock_answer answer = { .granted = cursor_u8(in) };

	answer.rows = cursor_varint(in);
	answer.wait = cursor_bounded(in, LONG_REST / MILLISECOND) * MILLISECOND;
	return answer;
}

static usec_t rest_left(const struct range_table *state, uint64_t load)
{
	usec_t rest = load >= state->rows / URGENT_DIVISOR ? SHORT_REST : LONG_REST;

	if (state->ended_at == NEVER)
		return 0;
	return MAX(state->ended_at + rest - core_now(state->table->core), 0);
}

static struct lock_answer decide(struct range_table *state, struct lock_request request)
{
	usec_t now = core_now(state->table->core);
	bool own = request.ticket == state->ticket;

	if (request.verb == LOCK_RELEASE) {
		state->rows = request.rows;
		state->ended_at = now;
		if (own)
			state->taken_until = now;
		return (struct lock_answer){ 0 };
	}
	if (!own && request.verb == LOCK_APPEAL && request.rows <= overload_limit(state))
		return (struct lock_answer){ 0 };
	if (!own && now < state->taken_until)
		return (struct lock_answer){ .wait = SHORT_REST };
	if (!own && request.verb == LOCK_APPEAL && rest_left(state, request.rows) > 0)
		return (struct lock_answer){ .wait = rest_left(state, request.rows) };
	state->ticket = request.ticket;
	state->taken_until = now + LOCK_LENGTH;
	return (struct lock_answer){ .granted = true };
}

void lock_serve(struct core *core, struct cursor *in, struct buf *reply)
{
	char name[TABLE_NAME_MAX + 1];

	cursor_string(in, name, sizeof(name));

	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	struct lock_request request = { .verb = (enum lock_verb)cursor_bounded(in, LOCK_RELEASE) };

	request.ticket = cursor_u64(in);
	request.rows = cursor_varint(in);

	struct table *table = in->failed ? NULL : catalog_open(core, name);

	if (table)
		table_learn(table, definition);
	if (!table || !range_table_of(table))
		return;

	struct lock_answer answer = decide(range_table_of(table), request);

	buf_put_u8(reply, answer.granted);
	buf_put_varint(reply, range_table_of(table)->rows);
	buf_put_varint(reply, (uint64_t)((answer.wait + MILLISECOND - 1) / MILLISECOND));
}
