/*
 * A time is in one column, in a date's and a time of day's, or in one for each of its parts. Cells
 * decide which, and names only where a number or a bare date could be something else.
 */
#include "ctl/csv/times.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "ctl/csv/missing.h"

#define QUOTE_MAX 40

/* A two-digit year below this is more likely a day. */
#define RECENT_YEAR 10

static bool mentions(const char *name, const char *const *words)
{
	while (*words && !strcasestr(name, *words))
		words++;
	return *words != NULL;
}

static enum date_numbers numbers_in(const char *name)
{
	static const char *const days[] = { "date", "datum", "fecha", NULL };
	static const char *const times[] = { "time", "zeit", "epoch", "unix", "utc",
		                             "_at",  "_ts",  "stamp", NULL };

	if (mentions(name, days))
		return NUMBERS_SERIAL;
	return mentions(name, times) || missing_is_listed("t,ts,dt,at,when,day,created",
	                                                  bytes_of_string(name))
	               ? NUMBERS_LONG
	               : NUMBERS_NONE;
}

static bool zone_in_title(struct zone *out, struct bytes title)
{
	for (size_t size; title.size > 0; title = bytes_of(title.data + size, title.size - size)) {
		struct buf line = { 0 };

		size = line_size(title);
		buf_printf(&line, "%.*s", (int)size, (const char *)title.data);

		const char *label = strcasestr((const char *)line.data, "zone");
		bool found = label && zone_find(out, bytes_of_string(label));

		buf_free(&line);
		if (found)
			return true;
	}
	return false;
}

static bool is_off(const struct times *times)
{
	return times->hints->time && strcasecmp(times->hints->time, "none") == 0;
}

static size_t find_named(const struct dialect *dialect, struct bytes name)
{
	struct csv_row names = { .count = dialect->width, .filled = dialect->width };
	char wanted[COLUMN_NAME_MAX + 1] = "";

	for (size_t i = 0; i < dialect->width; i++)
		names.each[i].text = bytes_of_string(dialect->headings[i].name);
	memcpy(wanted, name.data, MIN(name.size, COLUMN_NAME_MAX));
	return heading_find(&names, wanted);
}

/* One name may have a comma in it. */
static bool use_hint(struct times *times, const char *names, struct buf *error)
{
	bool one = find_named(times->dialect, bytes_of_string(names)) != NOWHERE;

	for (size_t size; *names || times->count == 0; names += size + (names[size] == ',')) {
		size = strcspn(names, one ? "" : ",");

		size_t column = find_named(times->dialect, bytes_of(names, size));

		if (column == NOWHERE)
			return failure(error, "--time names '%.*s', but there is no such column",
			               (int)size, names);
		if (times->count == TIME_COLUMNS_MAX)
			return failure(error, "--time takes at most %d columns", TIME_COLUMNS_MAX);
		times->columns[times->count++] = column;
		times->dates[column].numbers = NUMBERS_SERIAL;
	}
	return true;
}

bool times_init(struct times *times, const struct dialect *dialect, struct bytes title,
                const struct hints *hints, struct buf *error)
{
	times->hints = hints;
	times->dialect = dialect;
	if (hints->zone && !zone_parse(&times->zone, hints->zone))
		return failure(error,
		               "the zone '%s' is not known here; give one such as UTC, +02:00 or "
		               "Europe/Berlin",
		               hints->zone);
	times->zone_is_stated = hints->zone || zone_in_title(&times->zone, title);
	return !hints->time || is_off(times) || use_hint(times, hints->time, error);
}

static enum date_orders first_of(enum date_orders orders)
{
	return orders & ~(orders - 1);
}

static bool agree(const struct written_date *date, enum date_orders orders)
{
	for (enum date_orders rest = orders; rest; rest &= rest - 1) {
		if (date_wall_time(date, first_of(rest)) != date_wall_time(date, first_of(orders)))
			return false;
	}
	return true;
}

static void note_open(struct dates *column, const struct written_date *date, struct bytes text,
                      uint64_t line)
{
	column->excluded |= ORDER_ANY & ~date->orders;
	for (size_t i = 0; i < 3; i++)
		column->changes[i] += column->last.open && date->parts[i] != column->last.parts[i];
	column->last = *date;
	for (enum date_orders set = ORDER_YMD; set <= ORDER_ANY; set++) {
		if (column->doubts[set].line > 0 || agree(date, set & date->orders))
			continue;
		column->doubts[set].line = line;
		snprintf(column->doubts[set].text, sizeof(column->doubts[set].text), "%.*s",
		         (int)text.size, (const char *)text.data);
	}
}

void times_note(struct times *times, const struct csv_row *row, uint64_t line)
{
	for (size_t i = 0; i < row->filled && !is_off(times); i++) {
		struct dates *column = &times->dates[i];
		struct bytes text = cell_trim(row->each[i].text);
		struct written_date date;

		if (missing_is_word(text))
			continue;
		if (column->cells++ == 0)
			column->numbers =
				MAX(column->numbers, numbers_in(times->dialect->headings[i].name));
		if (!date_parse(&date, text, column->numbers))
			continue;
		column->dated += date.orders != ORDER_NONE;
		column->timed += date.orders != ORDER_NONE && date.has_clock;
		column->clocks += date.orders == ORDER_NONE;
		column->zoned |= date.has_offset;
		if (date.open)
			note_open(column, &date, text, line);
	}
}

static bool is_mostly(const struct dates *column, uint64_t count)
{
	return count > 0 && 2 * count >= column->cells;
}

static size_t find_clock(const struct times *times)
{
	for (size_t i = 0; i < times->dialect->width; i++) {
		if (is_mostly(&times->dates[i], times->dates[i].clocks))
			return i;
	}
	return NOWHERE;
}

/* 0 if it is no candidate. A bare date under another name may be a version or an expiry. */
static int rank(const struct times *times, size_t index, size_t clock)
{
	const struct dates *column = &times->dates[index];
	bool timed = is_mostly(column, column->timed), named = column->numbers != NUMBERS_NONE;
	bool paired = clock != NOWHERE && (named || clock == index + 1 || index == clock + 1);

	if (!is_mostly(column, column->dated) || !times->dialect->headings[index].name[0] ||
	    !(timed || named || paired || (index == 0 && !column->last.open)))
		return 0;
	return 1 + 4 * (timed || paired) + 2 * named + column->zoned;
}

/* Names that differ only in case, as MM and mm do, have been given a number. */
static bool find_parts(struct times *times)
{
	static const char *const names[TIME_COLUMNS_MAX] = {
		"year,yr,yy,yyyy,jahr", "month,mon,mo,mm,monat",    "day,dy,dd,tag",
		"hour,hr,hh,stunde",    "minute,min,mn,mi,mm,mm_2", "second,sec,ss,sekunde",
	};
	const struct dialect *dialect = times->dialect;

	for (times->count = 0; times->count < TIME_COLUMNS_MAX; times->count++) {
		size_t i = 0;

		while (i < dialect->width &&
		       (times_uses(times, i) ||
		        !missing_is_listed(names[times->count],
		                           bytes_of_string(dialect->headings[i].name))))
			i++;
		if (i == dialect->width)
			break;
		times->columns[times->count] = i;
	}
	if (times->count < 3)
		times->count = 0;
	return times->count > 0;
}

static const char *find_unread(const struct times *times, size_t clock)
{
	for (size_t i = 0; i < times->dialect->width; i++) {
		const char *name = times->dialect->headings[i].name;

		if (i == clock ||
		    (times->dates[i].cells > 0 &&
		     missing_is_listed("time,timestamp,date,datetime", bytes_of_string(name))))
			return name;
	}
	return NULL;
}

static void choose_columns(struct times *times)
{
	size_t clock = find_clock(times), best = 0, candidates = 0;

	for (size_t i = 0; i < times->dialect->width; i++) {
		candidates += rank(times, i, clock) > 0;
		if (rank(times, i, clock) > rank(times, best, clock))
			best = i;
	}
	times->rivals = candidates > 1;
	times->unread = candidates > 0 || find_parts(times) ? NULL : find_unread(times, clock);
	if (candidates == 0)
		return;
	times->columns[0] = best;
	times->columns[1] = clock;
	times->count = clock == NOWHERE || is_mostly(&times->dates[best], times->dates[best].timed)
	                       ? 1
	                       : 2;
}

/* What is left after custom has had its say: years come last, and days first before a dot. */
static enum date_orders likely_orders(const struct dates *column)
{
	enum date_orders orders = ORDER_ANY & ~column->excluded;
	const struct written_date *last = &column->last;

	/* Dates that contradict each other tell nothing. */
	if (orders == ORDER_NONE)
		return ORDER_ANY;
	if (orders != ORDER_YMD && last->mark != '-' && last->parts[2] >= RECENT_YEAR &&
	    column->changes[2] <= MAX(column->changes[0], column->changes[1]))
		orders &= ORDER_DMY | ORDER_MDY;
	return last->mark == '.' && orders == (ORDER_DMY | ORDER_MDY) ? ORDER_DMY : orders;
}

static bool choose_order(struct times *times, struct buf *error)
{
	const struct heading *heading = &times->dialect->headings[times->columns[0]];
	const struct dates *column = &times->dates[times->columns[0]];

	times->order = times->hints->date_order;
	if (!times->order)
		times->order = date_order_in(heading->name);
	if (!times->order)
		times->order = date_order_in(heading->unit);
	if (!times->order)
		times->order = likely_orders(column);
	if (column->doubts[times->order].line == 0)
		return true;
	return failure(error,
	               "line %" PRIu64 ", column '%s': in '%s', does the day or the month come "
	               "first%s? Give --date-order dmy or --date-order mdy%s",
	               column->doubts[times->order].line, heading->name,
	               column->doubts[times->order].text,
	               times->order & ORDER_YMD ? ", or the year" : "",
	               times->order & ORDER_YMD ? ", or ymd" : "");
}

static void choose_zone(struct times *times)
{
	for (size_t i = 0; i < times->count && !times->hints->zone; i++) {
		const struct heading *heading = &times->dialect->headings[times->columns[i]];

		times->zone_is_stated |= zone_find(&times->zone, bytes_of_string(heading->name)) ||
		                         zone_find(&times->zone, bytes_of_string(heading->unit));
	}
}

bool times_resolve(struct times *times, struct buf *error)
{
	if (!times->hints->time)
		choose_columns(times);
	if (times->count == 0)
		return true;
	choose_zone(times);
	return choose_order(times, error);
}

bool times_uses(const struct times *times, size_t column)
{
	for (size_t i = 0; i < times->count; i++) {
		if (times->columns[i] == column)
			return true;
	}
	return false;
}

/* As one text, which is empty if any of them is missing. */
static void join_cells(const struct times *times, const struct csv_row *row, struct buf *out)
{
	static const char marks[] = "-- ::";

	for (size_t i = 0; i < times->count; i++) {
		struct bytes text = cell_trim(csv_row_text(row, times->columns[i]));

		if (missing_is_word(text)) {
			out->size = 0;
			return;
		}
		if (i > 0)
			buf_put_u8(out, times->count == 2 ? ' ' : (uint8_t)marks[i - 1]);
		buf_put(out, text);
	}
	if (times->count == 4)
		buf_printf(out, ":00");
}

/* Returns what is wrong with the text, or NULL. */
static const char *convert(struct times *times, struct bytes text, struct row_time *out)
{
	struct trend *trend = &times->trend;
	struct written_date date;

	if (!date_parse(&date, text, times->dates[times->columns[0]].numbers) || !date.orders)
		return "is not a time";

	enum date_orders wanted = times->count > 2 ? ORDER_YMD : times->order;
	enum date_orders order = first_of(date.open ? date.orders & wanted : date.orders);
	struct zone zone = date.has_offset ? (struct zone){ true, date.offset } : times->zone;

	if (!order)
		return "has its day and month in another order";
	if (date.unknown_zone && !times->zone_is_stated)
		return "names a zone that is not known here; give --zone";
	if (!zone_instant(zone, date_wall_time(&date, order), trend->last + trend->step,
	                  &out->at.ms))
		return "is in the hour that summer time leaves out; give the logger's --zone";
	*trend = (struct trend){ out->at.ms, trend->last ? out->at.ms - trend->last : 0 };
	out->at.kind = TIME_SURE;
	out->has_clock = date.has_clock;
	return NULL;
}

bool times_read(struct times *times, const struct csv_row *row, struct row_time *out,
                struct buf *problem)
{
	struct buf text = { 0 };

	/* Where each line names its columns, one that names no time means now. */
	bool expected = times->count > 0 && times->dialect->format == FORMAT_TABLE;

	*out = (struct row_time){ .at.kind = expected ? TIME_NONE : TIME_NOW };
	join_cells(times, row, &text);

	const char *wrong = text.size > 0 ? convert(times, buf_bytes(&text), out) : NULL;

	if (wrong)
		buf_printf(problem, ", column %zu (%s): '%.*s' %s", times->columns[0] + 1,
		           times->dialect->headings[times->columns[0]].name,
		           (int)MIN(text.size, QUOTE_MAX), (const char *)text.data, wrong);
	buf_free(&text);
	return !wrong;
}
