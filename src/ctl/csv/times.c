#include "ctl/csv/times.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "ctl/csv/missing.h"
#include "ctl/csv/time_columns.h"

#define QUOTE_MAX 40

/* A two-digit year below this is more likely a day. */
#define RECENT_YEAR 10

#define ZONE_NAMES "tz,tz_cd,timezone,time zone,time_zone,zeitzone"

/* After a label, or in the line below one that is a name in a small table of its own. */
static bool zone_in_title(struct zone *out, struct bytes title)
{
	static const char *const labels[] = { "zone", "times are", "times in" };
	bool found = false, named_above = false;

	for (size_t size; title.size > 0 && !found;
	     title = bytes_of(title.data + size, title.size - size)) {
		struct buf line = { 0 };

		size = line_size(title);
		buf_printf(&line, "%.*s", (int)size, (const char *)title.data);
		found = named_above && zone_find(out, buf_bytes(&line));
		for (size_t i = 0; i < COUNT_OF(labels) && !found; i++) {
			const char *label = strcasestr((const char *)line.data, labels[i]);

			found = label && zone_find(out, bytes_of_string(label));
		}
		named_above = strcasestr((const char *)line.data, ",timezone") != NULL;
		buf_free(&line);
	}
	return found;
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
	times->date_columns = times->count < DATE_PARTS ? 1 : DATE_PARTS;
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

static void note_cell(struct times *times, size_t index, struct bytes text, uint64_t line)
{
	struct written_date date;

	if (time_columns_note(times, index, text, &date) && date.open)
		note_open(&times->dates[index], &date, text, line);
}

void times_note(struct times *times, const struct csv_row *row, uint64_t line)
{
	for (size_t i = 0; i < row->filled && !is_off(times); i++) {
		struct bytes text = cell_trim(row->each[i].text);

		if (!missing_is_word(text))
			note_cell(times, i, text, line);
	}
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
	times->zone_column = NOWHERE;
	for (size_t i = 0; i < times->dialect->width && !times->zone_is_stated; i++) {
		if (heading_is_called(times->dialect->headings[i].name, ZONE_NAMES))
			times->zone_column = i;
	}
}

bool times_resolve(struct times *times, struct buf *error)
{
	if (!times->hints->time)
		time_columns_choose(times);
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

/* A spreadsheet may give a date a midnight, and a time of day a date. Returns one or the other. */
static struct bytes part_of(struct bytes text, bool clock)
{
	const uint8_t *colon = memchr(text.data, ':', text.size);
	size_t at = colon ? (size_t)(colon - text.data) : 0;

	while (at > 0 && isdigit(text.data[at - 1]))
		at--;
	if (at == 0 || (clock && !memmem(text.data, at, "1899", 4)))
		return text;
	return clock ? bytes_of(text.data + at, text.size - at) : bytes_of(text.data, at - 1);
}

/* As one text, which is empty if any of them is missing. */
static void join_cells(const struct times *times, const struct csv_row *row, struct buf *out)
{
	for (size_t i = 0; i < times->count; i++) {
		struct bytes text = cell_trim(csv_row_text(row, times->columns[i]));
		const struct digits *digits = &times->dates[times->columns[i]].digits;

		if (missing_is_word(text)) {
			out->size = 0;
			return;
		}
		if (times->count == 2)
			text = part_of(text, i == 1);
		if (i > 0)
			buf_put_u8(out, i < times->date_columns    ? '-'
			                : i == times->date_columns ? ' '
			                                           : ':');
		if (i == times->date_columns && i + 1 == times->count)
			digits_spell_clock(digits, text, out);
		else
			digits_spell_date(digits, text, out);
	}
}

static struct zone zone_of(const struct times *times, const struct csv_row *row,
                           struct written_date *date)
{
	struct bytes cell = cell_trim(csv_row_text(row, times->zone_column));
	char name[COLUMN_NAME_MAX + 1] = "";
	struct zone zone;

	if (date->has_offset)
		return (struct zone){ true, date->offset };
	if (missing_is_word(cell))
		return times->zone;
	memcpy(name, cell.data, MIN(cell.size, COLUMN_NAME_MAX));
	if (zone_parse(&zone, name))
		return zone;
	date->unknown_zone |= isalpha(cell.data[0]) != 0;
	return times->zone;
}

/* Returns what is wrong with the text, or NULL. */
static const char *convert(struct times *times, const struct csv_row *row, struct bytes text,
                           struct row_time *out)
{
	struct trend *trend = &times->trend;
	struct written_date date;

	if (!date_parse(&date, text, times->dates[times->columns[0]].numbers) || !date.orders)
		return "is not a time";

	enum date_orders wanted = times->date_columns == DATE_PARTS ? ORDER_YMD : times->order;
	enum date_orders order = first_of(date.open ? date.orders & wanted : date.orders);
	struct zone zone = zone_of(times, row, &date);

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

	const char *wrong = text.size > 0 ? convert(times, row, buf_bytes(&text), out) : NULL;

	if (wrong)
		buf_printf(problem, ", column %zu (%s): '%.*s' %s", times->columns[0] + 1,
		           times->dialect->headings[times->columns[0]].name,
		           (int)MIN(text.size, QUOTE_MAX), (const char *)text.data, wrong);
	buf_free(&text);
	return !wrong;
}
