#include "store/summary.h"

#include <math.h>
#include <stdlib.h>

#define SPACE " \t\r\n"

_Static_assert(sizeof(double) == sizeof(uint64_t), "doubles travel as IEEE 754 binary64");

static bool parse_number(struct bytes event, double *out)
{
	char text[NUMBER_TEXT_MAX + 1];
	char *end;

	if (event.size == 0 || event.size > NUMBER_TEXT_MAX)
		return false;
	memcpy(text, event.data, event.size);
	text[event.size] = '\0';
	/* strtod would also take hexadecimal, "inf" and "nan". */
	if (strspn(text, "0123456789+-.eE" SPACE) != event.size)
		return false;
	*out = strtod(text, &end);
	return end != text && end[strspn(end, SPACE)] == '\0' && isfinite(*out);
}

void summary_add(struct summary *summary, struct bytes event)
{
	double number = 0;
	bool numeric = parse_number(event, &number);

	summary_merge(summary, &(struct summary){ 1, numeric, number, number, number });
}

void summary_merge(struct summary *summary, const struct summary *other)
{
	summary->count += other->count;
	if (other->numbers == 0)
		return;
	summary->min = summary->numbers ? MIN(summary->min, other->min) : other->min;
	summary->max = summary->numbers ? MAX(summary->max, other->max) : other->max;
	summary->sum += other->sum;
	summary->numbers += other->numbers;
}

union binary64 {
	double number;
	uint64_t bits;
};

void summary_write(struct buf *out, const struct summary *summary)
{
	buf_put_varint(out, summary->count);
	buf_put_varint(out, summary->numbers);
	buf_put_u64(out, (union binary64){ .number = summary->min }.bits);
	buf_put_u64(out, (union binary64){ .number = summary->max }.bits);
	buf_put_u64(out, (union binary64){ .number = summary->sum }.bits);
}

struct summary summary_read(struct cursor *in)
{
	struct summary summary;

	summary.count = cursor_varint(in);
	summary.numbers = cursor_varint(in);
	summary.min = (union binary64){ .bits = cursor_u64(in) }.number;
	summary.max = (union binary64){ .bits = cursor_u64(in) }.number;
	summary.sum = (union binary64){ .bits = cursor_u64(in) }.number;
	return summary;
}
