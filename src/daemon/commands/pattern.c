#include "daemon/commands/pattern.h"

#include "base/cursor.h"

static bool take_if(struct cursor *pattern, uint8_t wanted)
{
	if (!cursor_more(pattern) || pattern->rest.data[0] != wanted)
		return false;
	cursor_u8(pattern);
	return true;
}

static uint8_t take_literal(struct cursor *pattern)
{
	if (pattern->rest.size > 1)
		take_if(pattern, '\\');
	return cursor_u8(pattern);
}

static bool take_set(struct cursor *pattern, uint8_t c)
{
	bool negated = take_if(pattern, '^');
	bool found = false;

	while (cursor_more(pattern) && !take_if(pattern, ']')) {
		uint8_t from = take_literal(pattern);
		uint8_t to = from;

		if (pattern->rest.size > 1 && pattern->rest.data[1] != ']' && take_if(pattern, '-'))
			to = take_literal(pattern);
		found |= c >= MIN(from, to) && c <= MAX(from, to);
	}
	return found != negated;
}

/* Takes the piece of the pattern that stands for one byte, and says whether `c` fits it. */
static bool take_one(struct cursor *pattern, uint8_t c)
{
	if (take_if(pattern, '?'))
		return true;
	if (take_if(pattern, '['))
		return take_set(pattern, c);
	return cursor_more(pattern) && take_literal(pattern) == c;
}

bool pattern_matches(struct bytes pattern, struct bytes name)
{
	struct cursor rest = cursor_of(pattern);
	struct cursor after_star = rest;
	size_t star_end = SIZE_MAX; /* of what the last star has swallowed; only it need grow */

	for (size_t at = 0;;) {
		if (take_if(&rest, '*')) {
			after_star = rest;
			star_end = at;
		} else if (at == name.size) {
			return !cursor_more(&rest);
		} else if (take_one(&rest, name.data[at])) {
			at++;
		} else if (star_end == SIZE_MAX) {
			return false;
		} else {
			rest = after_star;
			at = ++star_end;
		}
	}
}

bool pattern_prefix(struct bytes pattern, struct buf *out)
{
	struct cursor rest = cursor_of(pattern);

	while (cursor_more(&rest)) {
		if (take_if(&rest, '*') || take_if(&rest, '?') || take_if(&rest, '['))
			return false;
		buf_put_u8(out, take_literal(&rest));
	}
	return true;
}
