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

/* What stands for one byte of a name. A set is read only once, however often it is tried. */
struct element {
	uint32_t bytes[8]; /* a bit for each that fits */
	bool after_star;
};

static void add_range(struct element *element, unsigned from, unsigned to)
{
	for (unsigned word = from / 32; word <= to / 32; word++) {
		unsigned low = MAX(from, 32 * word) % 32, high = MIN(to, 32 * word + 31) % 32;

		element->bytes[word] |= (UINT32_MAX << low) & (UINT32_MAX >> (31 - high));
	}
}

static void take_set(struct cursor *pattern, struct element *element)
{
	bool negated = take_if(pattern, '^');

	while (cursor_more(pattern) && !take_if(pattern, ']')) {
		uint8_t from = take_literal(pattern);
		uint8_t to = from;

		if (pattern->rest.size > 1 && pattern->rest.data[1] != ']' && take_if(pattern, '-'))
			to = take_literal(pattern);
		add_range(element, MIN(from, to), MAX(from, to));
	}
	for (size_t i = 0; negated && i < COUNT_OF(element->bytes); i++)
		element->bytes[i] = ~element->bytes[i];
}

/* False at the end of the pattern, where the element fits nothing. */
static bool take_element(struct cursor *pattern, struct element *element)
{
	*element = (struct element){ 0 };
	while (take_if(pattern, '*'))
		element->after_star = true;
	if (!cursor_more(pattern))
		return false;
	if (take_if(pattern, '?')) {
		add_range(element, 0, UINT8_MAX);
	} else if (take_if(pattern, '[')) {
		take_set(pattern, element);
	} else {
		uint8_t literal = take_literal(pattern);

		add_range(element, literal, literal);
	}
	return true;
}

bool pattern_matches(struct bytes pattern, struct bytes name)
{
	struct element elements[PATTERN_MAX + 1];
	struct cursor rest = cursor_of(pattern);
	size_t count = 0;

	while (take_element(&rest, &elements[count])) {
		if (count++ == MIN(name.size, PATTERN_MAX))
			return false;
	}

	/* Only the last star ever needs to take more. It comes before `star`, and ends at
	 * `star_end`. */
	size_t star = SIZE_MAX, star_end = 0;

	for (size_t next = 0, at = 0; count - next <= name.size - at;) {
		if (elements[next].after_star) {
			star = next;
			star_end = at;
		}
		if (next == count && (star == count || at == name.size))
			return true;
		if (elements[next].bytes[name.data[at] / 32] >> name.data[at] % 32 & 1) {
			next++;
			at++;
		} else if (star != SIZE_MAX) {
			next = star;
			at = star_end + 1;
		} else {
			return false;
		}
	}
	return false;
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
