#include "ctl/csv/digits.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/timestamp.h"

#define DATED_HOUR_SIZE 10
#define DIGITS_MAX      19

/* One Unix time in a hundred looks like an hour too. Those of the 2020s look like one before this.
 */
#define DATED_HOUR_PLAIN 1970010100
#define CELLS_TO_TELL    3

static bool read_digits(struct bytes text, uint64_t *out)
{
	*out = 0;
	for (size_t i = 0; i < text.size; i++) {
		if (!isdigit(text.data[i]) || i == DIGITS_MAX)
			return false;
		*out = *out * 10 + (uint64_t)(text.data[i] - '0');
	}
	return text.size > 0;
}

static bool is_dated_hour(uint64_t value)
{
	struct date date = { .year = (int)(value / 1000000),
		             .month = (int)(value / 10000 % 100),
		             .day = (int)(value / 100 % 100),
		             .hour = (int)(value % 100) };
	msec_t time;

	return time_of_date(&date, &time);
}

void digits_note(struct digits *column, struct bytes text)
{
	uint64_t value;

	if (!read_digits(text, &value))
		return;
	column->cells++;
	column->largest = MAX(column->largest, value);
	column->longest = MAX(column->longest, text.size);
	column->decimal |= value % 100 >= 60 || value / 100 % 100 >= 60;
	column->dated_hours += text.size == DATED_HOUR_SIZE && is_dated_hour(value);
}

bool digits_are_clocks(const struct digits *column, bool hours)
{
	if (column->longest <= 2)
		return hours && column->largest <= 24;
	return !column->decimal && column->largest <= (column->longest <= 4 ? 2400 : 240000);
}

void digits_spell_clock(const struct digits *column, struct bytes text, struct buf *out)
{
	uint64_t value;

	if (!read_digits(text, &value))
		buf_put(out, text);
	else if (column->longest <= 2)
		buf_printf(out, "%" PRIu64 ":00", value);
	else
		buf_printf(out, "%0*" PRIu64, column->longest <= 4 ? 4 : 6, value);
}

void digits_spell_date(const struct digits *column, struct bytes text, struct buf *out)
{
	uint64_t value;

	if (text.size == DATED_HOUR_SIZE && read_digits(text, &value) &&
	    2 * column->dated_hours > column->cells &&
	    (column->cells >= CELLS_TO_TELL || value >= DATED_HOUR_PLAIN))
		buf_printf(out, "%" PRIu64 " %02" PRIu64 ":00", value / 100, value % 100);
	else
		buf_put(out, text);
}
