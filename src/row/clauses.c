#include "row/clauses.h"

#define HAS_CLAUSES 64

static void put_time(struct buf *out, msec_t time)
{
	buf_put_varint(out, (uint64_t)(time - TIME_FIRST));
}

static msec_t read_span(struct cursor *in)
{
	uint64_t span = cursor_varint(in);

	return (msec_t)MIN(span, (uint64_t)(TIME_LAST + 1 - TIME_FIRST));
}

void clauses_write(struct buf *out, unsigned kind, const struct clauses *clauses)
{
	buf_put_varint(out, kind | (clauses_any(clauses) ? HAS_CLAUSES : 0));
	if (!clauses_any(clauses))
		return;
	buf_put_u8(out, clauses->span.bounded);
	if (clauses->span.bounded) {
		put_time(out, clauses->span.since);
		put_time(out, clauses->span.until);
	}
	buf_put_varint(out, clauses->shape);
	buf_put_varint(out, (uint64_t)clauses->every);
	buf_put_varint(out, clauses->from.period);
	buf_put_varint(out, clauses->from.hash);
	buf_put_blob(out, bytes_of_string(clauses->by));
	buf_put_blob(out, bytes_of_string(clauses->field));
}

unsigned clauses_read(struct cursor *in, unsigned limit, struct clauses *clauses)
{
	unsigned kind = cursor_bounded(in, HAS_CLAUSES | limit);

	*clauses = (struct clauses){ 0 };
	if (kind & HAS_CLAUSES) {
		clauses->span.bounded = cursor_u8(in);
		if (clauses->span.bounded) {
			clauses->span.since = TIME_FIRST + read_span(in);
			clauses->span.until = TIME_FIRST + read_span(in);
		}
		clauses->shape = (enum shape)cursor_bounded(in, SHAPE_DESCENDING);
		clauses->every = read_span(in);
		clauses->from.period = cursor_varint(in);
		clauses->from.hash = cursor_varint(in);
		cursor_string(in, clauses->by, sizeof(clauses->by));
		cursor_string(in, clauses->field, sizeof(clauses->field));
		kind -= HAS_CLAUSES;
	}
	if (kind > limit)
		cursor_fail(in);
	return MIN(kind, limit);
}
