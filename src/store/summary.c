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

static void put_double(struct buf *out, double number)
{
	buf_put_u64(out, (union binary64){ .number = number }.bits);
}

static double read_double(struct cursor *in)
{
	return (union binary64){ .bits = cursor_u64(in) }.number;
}

/* It has as many of its three figures as `figures` says: none, the least, or all. */
static void write_summary(struct buf *out, const struct summary *summary, uint64_t figures)
{
	buf_put_varint(out, summary->count);
	buf_put_varint(out, summary->numbers);
	if (figures > 0)
		put_double(out, summary->min);
	if (figures > 1) {
		put_double(out, summary->max);
		put_double(out, summary->sum);
	}
}

static struct summary read_summary(struct cursor *in, bool is_short)
{
	struct summary summary = { .count = cursor_varint(in) };

	summary.numbers = cursor_varint(in);
	if (!is_short || summary.numbers > 0)
		summary.min = summary.max = summary.sum = read_double(in);
	if (!is_short || summary.numbers > 1) {
		summary.max = read_double(in);
		summary.sum = read_double(in);
	}
	return summary;
}

void summary_write(struct buf *out, const struct summary *summary)
{
	write_summary(out, summary, UINT64_MAX);
}

struct summary summary_read(struct cursor *in)
{
	return read_summary(in, false);
}

void summary_write_short(struct buf *out, const struct summary *summary)
{
	write_summary(out, summary, summary->numbers);
}

struct summary summary_read_short(struct cursor *in)
{
	return read_summary(in, true);
}
