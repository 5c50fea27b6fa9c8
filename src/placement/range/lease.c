#include "placement/range/lease.h"

#include "placement/range/overload.h"

#define TURN_LENGTH (20 * SECOND)

/*
 * Readings that arrive in order of value overload one node after another, and a rebalance for each
 * would move the table over and over. So only a node with a large part of it is heard soon.
 */
#define SHORT_REST     (30 * SECOND)
#define LONG_REST      HOUR
#define URGENT_DIVISOR 8

bool turn_arbiter(const struct table *table, struct address *out)
{
	return route_holders(table->place->route, &table->hash, 1, out) > 0;
}

void turn_request_write(struct buf *out, const struct table *table, struct turn_request request)
{
	admin_write_tell(out, table);
	buf_put_varint(out, request.verb);
	buf_put_u64(out, request.ticket);
	buf_put_varint(out, request.rows);
}

struct turn_answer turn_answer_read(struct cursor *in)
{
	struct turn_answer answer = { .granted = cursor_u8(in) };

	answer.rows = cursor_varint(in);
	answer.wait = cursor_bounded(in, LONG_REST / MILLISECOND) * MILLISECOND;
	return answer;
}

static usec_t rest_left(const struct zoning *zoning, uint64_t load)
{
	usec_t rest = load >= zoning->rows / URGENT_DIVISOR ? SHORT_REST : LONG_REST;

	if (zoning->ended_at == NEVER)
		return 0;
	return MAX(zoning->ended_at + rest - place_now(zoning->table->place), 0);
}

static struct turn_answer decide(struct zoning *zoning, struct turn_request request)
{
	usec_t now = place_now(zoning->table->place);
	bool own = request.ticket == zoning->ticket;

	if (request.verb == TURN_RELEASE) {
		zoning->rows = request.rows;
		zoning->ended_at = now;
		if (own)
			zoning->taken_until = now;
		return (struct turn_answer){ 0 };
	}
	if (!own && request.verb == TURN_APPEAL && request.rows <= overload_limit(zoning))
		return (struct turn_answer){ 0 };
	if (!own && now < zoning->taken_until)
		return (struct turn_answer){ .wait = SHORT_REST };
	if (!own && request.verb == TURN_APPEAL && rest_left(zoning, request.rows) > 0)
		return (struct turn_answer){ .wait = rest_left(zoning, request.rows) };
	zoning->ticket = request.ticket;
	zoning->taken_until = now + TURN_LENGTH;
	return (struct turn_answer){ .granted = true };
}

void turn_serve(struct place *place, struct cursor *in, struct buf *reply)
{
	char name[TABLE_NAME_MAX + 1];

	cursor_string(in, name, sizeof(name));

	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	struct turn_request request = { .verb = (enum turn_verb)cursor_bounded(in, TURN_RELEASE) };

	request.ticket = cursor_u64(in);
	request.rows = cursor_varint(in);

	struct table *table = in->failed ? NULL : catalog_open(place, name);

	if (table)
		table_learn(table, definition);
	if (!table || !zoning_of(table))
		return;

	struct turn_answer answer = decide(zoning_of(table), request);

	buf_put_u8(reply, answer.granted);
	buf_put_varint(reply, zoning_of(table)->rows);
	buf_put_varint(reply, (uint64_t)((answer.wait + MILLISECOND - 1) / MILLISECOND));
}
