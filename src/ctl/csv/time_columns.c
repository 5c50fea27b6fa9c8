/*
 * A time is in one column, in a date's and a time of day's, or in one for each of its parts. Cells
 * decide which, and names only where a number or a bare date could be something else.
 */
#include "ctl/csv/time_columns.h"

#include <ctype.h>

#include "ctl/csv/missing.h"

#define HOUR_NAMES  "hour,hr,hh,stunde"
#define CLOCK_NAMES HOUR_NAMES ",time,hhmm,zeit,uhrzeit,heure,hora,ora,tijd"

enum part {
	PART_YEAR,
	PART_MONTH,
	PART_DAY,
	PART_HOUR,
	PART_MINUTE,
	PART_SECOND,
};

static const char *name_of(const struct times *times, size_t column)
{
	return times->dialect->headings[column].name;
}

static bool mentions(const char *name, const char *const *words)
{
	while (*words && !strcasestr(name, *words))
		words++;
	return *words != NULL;
}

static enum date_numbers numbers_in(const char *name)
{
	static const char *const days[] = { "date", "datum", "fecha", NULL };
	static const char *const times[] = { "time", "zeit", "epoch", "unix",   "utc",
		                             "_at",  "_ts",  "stamp", "yyyymm", NULL };

	if (mentions(name, days))
		return NUMBERS_SERIAL;
	return mentions(name, times) || missing_is_listed("t,ts,dt,at,when,day,created",
	                                                  bytes_of_string(name))
	               ? NUMBERS_LONG
	               : NUMBERS_NONE;
}

/* 18.30.00, which under another name could be a date. */
static bool is_dotted_clock(const char *name, struct bytes text)
{
	char copy[sizeof("18.30.00")] = "";
	struct written_date date;

	if (text.size < sizeof(copy) - 2 || text.size >= sizeof(copy) ||
	    text.data[text.size - 6] != '.' || !heading_is_called(name, CLOCK_NAMES))
		return false;
	bytes_copy(copy, text);
	copy[text.size - 6] = ':';
	return text.data[text.size - 3] == '.' &&
	       date_parse(&date, bytes_of_string(copy), NUMBERS_NONE);
}

static bool could_be_date(struct bytes text)
{
	return text.size >= sizeof("1.1.24 1") - 1 && isdigit(text.data[0]) &&
	       numeral_examine(text).marks == MARK_NONE;
}

/* A spreadsheet's day zero, which it may write before a time of day. */
static bool is_day_zero(const struct written_date *date)
{
	return date->has_clock && (date->parts[0] == 1899 || date->parts[2] == 1899) &&
	       date->parts[0] + date->parts[1] + date->parts[2] >= 1899 + 12 + 30;
}

bool time_columns_note(struct times *times, size_t index, struct bytes text,
                       struct written_date *out)
{
	struct dates *column = &times->dates[index];
	const char *name = name_of(times, index);
	struct written_date date;

	if (column->cells++ == 0)
		column->numbers = MAX(column->numbers, numbers_in(name));
	digits_note(&column->digits, text);
	column->clocks += is_dotted_clock(name, text);
	if (!date_parse(&date, text, column->numbers)) {
		column->unread += column->numbers != NUMBERS_NONE && could_be_date(text);
		return false;
	}
	if (is_day_zero(&date))
		date = (struct written_date){ .has_clock = true };
	column->past_midnight |= date.clock > 0;
	column->dated += date.orders != ORDER_NONE;
	column->timed += date.orders != ORDER_NONE && date.has_clock;
	column->clocks += date.orders == ORDER_NONE;
	column->zoned |= date.has_offset;
	*out = date;
	return true;
}

static bool is_mostly(const struct dates *column, uint64_t count)
{
	return count > 0 && 2 * count >= column->cells;
}

static bool has_clocks(const struct times *times, size_t index)
{
	const struct dates *column = &times->dates[index];

	return is_mostly(column, column->clocks) ||
	       (is_mostly(column, column->digits.cells) &&
	        heading_is_called(name_of(times, index), CLOCK_NAMES) &&
	        digits_are_clocks(&column->digits,
	                          heading_is_called(name_of(times, index), HOUR_NAMES)));
}

/* The first that is named for it, or else the first that is not named for something else. */
static size_t find_clock(const struct times *times)
{
	static const char *const others[] = { "sun",     "sonne",  "moon",    "duration", "dauer",
		                              "elapsed", "uptime", "runtime", NULL };
	size_t unnamed = NOWHERE;

	for (size_t i = 0; i < times->dialect->width; i++) {
		if (!has_clocks(times, i) || mentions(name_of(times, i), others))
			continue;
		if (heading_is_called(name_of(times, i), CLOCK_NAMES))
			return i;
		unnamed = MIN(unnamed, i);
	}
	return unnamed;
}

/* 0 if it is no candidate. A bare date under another name may be a version or an expiry. */
static int rank(const struct times *times, size_t index, size_t clock)
{
	const struct dates *column = &times->dates[index];
	bool timed = is_mostly(column, column->timed), named = column->numbers != NUMBERS_NONE;
	bool paired = clock != NOWHERE && (named || clock == index + 1 || index == clock + 1);

	if (!is_mostly(column, column->dated) || !name_of(times, index)[0] ||
	    !(timed || named || paired || (index == 0 && !column->last.open)))
		return 0;
	return 1 + 4 * (timed || paired) + 2 * named + column->zoned;
}

/* A day may be "Monday", and "min" the lowest reading. */
static bool could_be_part(const struct dates *column, enum part part)
{
	return part == PART_MONTH || part == PART_SECOND ||
	       (is_mostly(column, column->digits.cells) &&
	        (part != PART_MINUTE || column->digits.largest < 60));
}

/* Appends the columns of the parts from `first` on. Of MM and mm, the second has a number. */
static void find_parts(struct times *times, enum part first)
{
	static const char *const names[] = {
		"year,yr,yy,yyyy,jahr",     "month,mon,mo,mm,monat", "day,dy,dd,tag", HOUR_NAMES,
		"minute,min,mn,mi,mm,mm_2", "second,sec,ss,sekunde",
	};

	for (enum part part = first; part <= PART_SECOND; part++) {
		size_t i = 0;

		while (i < times->dialect->width &&
		       (times_uses(times, i) ||
		        !heading_is_called(name_of(times, i), names[part]) ||
		        !could_be_part(&times->dates[i], part)))
			i++;
		if (i == times->dialect->width)
			return;
		times->columns[times->count++] = i;
	}
}

static const char *find_unread(const struct times *times, size_t clock)
{
	for (size_t i = 0; i < times->dialect->width; i++) {
		const struct dates *column = &times->dates[i];

		if (!times_uses(times, i) && column->cells > 0 &&
		    (i == clock || is_mostly(column, column->unread) ||
		     heading_is_called(name_of(times, i), "time,timestamp,date,datetime")))
			return name_of(times, i);
	}
	return NULL;
}

static void choose_date(struct times *times, size_t clock)
{
	size_t best = 0, candidates = 0;

	for (size_t i = 0; i < times->dialect->width; i++) {
		candidates += rank(times, i, clock) > 0;
		if (rank(times, i, clock) > rank(times, best, clock))
			best = i;
	}
	times->rivals = candidates > 1;
	times->columns[0] = best;
	times->count = candidates > 0;
	times->date_columns = candidates > 0 ? 1 : DATE_PARTS;
	if (candidates == 0)
		find_parts(times, PART_YEAR);
	times->count = times->count < times->date_columns ? 0 : times->date_columns;
}

static void choose_clock(struct times *times, size_t clock)
{
	if (clock != NOWHERE && heading_is_called(name_of(times, clock), HOUR_NAMES) &&
	    times->dates[clock].digits.cells > 0)
		find_parts(times, PART_HOUR);
	else if (clock != NOWHERE && !times_uses(times, clock))
		times->columns[times->count++] = clock;
}

void time_columns_choose(struct times *times)
{
	size_t clock = find_clock(times);

	choose_date(times, clock);

	const struct dates *first = &times->dates[times->columns[0]];
	bool timed = times->count == 1 && is_mostly(first, first->timed) &&
	             (first->past_midnight || clock == NOWHERE ||
	              !heading_is_called(name_of(times, clock), CLOCK_NAMES));

	if (times->count > 0 && !timed)
		choose_clock(times, clock);
	times->unread =
		timed || times->count > times->date_columns ? NULL : find_unread(times, clock);
}
