#include "ctl/csv/numeral.h"

#include <ctype.h>

#include "base/cursor.h"
#include "row/number.h"
#include "store/summary.h"

#define GROUP      3
#define MINUS_SIGN "\xe2\x88\x92"

struct reading {
	uint8_t plain[2 * NUMBER_TEXT_MAX]; /* never longer than the text */
	size_t size;
	bool grouped, fraction;
};

static bool take(struct cursor *in, const char *word)
{
	if (!bytes_start_with(in->rest, bytes_of_string(word)))
		return false;
	cursor_take(in, strlen(word));
	return true;
}

static size_t copy_digits(struct cursor *in, struct reading *out)
{
	size_t count = 0;

	for (; cursor_more(in) && in->rest.data[0] >= '0' && in->rest.data[0] <= '9'; count++)
		out->plain[out->size++] = cursor_u8(in);
	return count;
}

static bool take_group_mark(struct cursor *in, enum marks mark)
{
	/* No-break, narrow no-break and thin spaces, and the Swiss apostrophes. */
	static const char *const shared[] = { " ", "\xc2\xa0",    "\xe2\x80\xaf", "\xe2\x80\x89",
		                              "'", "\xe2\x80\x99" };

	for (size_t i = 0; i < COUNT_OF(shared); i++) {
		if (take(in, shared[i]))
			return true;
	}
	return take(in, mark == MARK_POINT ? "," : ".");
}

static bool read_under(struct bytes text, enum marks mark, struct reading *out)
{
	struct cursor in = cursor_of(text);

	out->size = 0;
	out->grouped = out->fraction = false;
	if (text.size == 0 || text.size > sizeof(out->plain))
		return false;
	if (take(&in, "-") || take(&in, MINUS_SIGN))
		out->plain[out->size++] = '-';
	else if (take(&in, "+"))
		out->plain[out->size++] = '+';

	size_t leading = copy_digits(&in, out);
	bool may_group = leading > 0 && leading <= GROUP && out->plain[out->size - leading] != '0';

	while (may_group && take_group_mark(&in, mark)) {
		out->grouped = true;
		if (copy_digits(&in, out) != GROUP)
			return false;
	}
	if (take(&in, mark == MARK_POINT ? "." : ",")) {
		out->plain[out->size++] = '.';
		out->fraction = true;
		if (copy_digits(&in, out) == 0 && mark == MARK_COMMA)
			return false;
	}
	if (cursor_more(&in) && (out->grouped || (in.rest.data[0] | 0x20) != 'e'))
		return false;
	while (cursor_more(&in))
		out->plain[out->size++] = cursor_u8(&in);
	return numeral_is_plain(bytes_of(out->plain, out->size));
}

struct numeral numeral_examine(struct bytes text)
{
	struct reading point, comma;
	bool as_point = read_under(text, MARK_POINT, &point);
	bool as_comma = read_under(text, MARK_COMMA, &comma);

	if (as_point && as_comma)
		return (struct numeral){ .marks = MARK_EITHER,
			                 .doubtful = point.fraction != comma.fraction,
			                 .grouped = point.grouped && comma.grouped };
	if (!as_point && !as_comma)
		return (struct numeral){ 0 };

	const struct reading *only = as_point ? &point : &comma;
	enum marks mark = as_point ? MARK_POINT : MARK_COMMA;

	return (struct numeral){ .marks = mark,
		                 .shown = only->fraction ? mark : MARK_NONE,
		                 .grouped = only->grouped };
}

void numeral_rewrite(struct buf *out, struct bytes text, enum marks mark)
{
	struct reading reading;

	read_under(text, mark, &reading);
	buf_put(out, bytes_of(reading.plain, reading.size));
}

struct bytes numeral_unit(struct bytes text)
{
	size_t size = 0;

	while (size < text.size && text.data[size] && strchr("+-0123456789.,", text.data[size]))
		size++;
	if (size == 0 || size == text.size)
		return NO_BYTES;

	struct bytes unit = bytes_of(text.data + size, text.size - size);
	struct cursor in = cursor_of(unit);
	bool spaced = take(&in, " ") || take(&in, "\xc2\xa0");
	bool starts = cursor_more(&in) && (in.rest.data[0] == '%' || in.rest.data[0] >= 0x80 ||
	                                   (spaced && isalpha(in.rest.data[0])));

	return starts && unit.size <= NUMERAL_UNIT_MAX &&
	                       numeral_examine(text).marks == MARK_NONE &&
	                       numeral_examine(bytes_of(text.data, size)).marks != MARK_NONE
	               ? unit
	               : NO_BYTES;
}

bool numeral_is_plain(struct bytes text)
{
	struct number number;

	return number_parse(&number, text);
}
