/* The text is cut into numbers and words, of which a time of day and its zone are taken first. */
#include "ctl/csv/date.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "ctl/csv/zone.h"

#define TEXT_MAX 64
#define DAY_MS   INT64_C(86400000)

#define YEAR_MIN   1800
#define YEAR_MAX   2099
#define YEAR_PIVOT 70 /* of two digits, the first that is of the last century */

/* From 2000 to 2099. Smaller numbers are uptimes. */
#define UNIX_MIN    INT64_C(946684800)
#define UNIX_MAX    INT64_C(4102444800)
#define SERIAL_MIN  36526
#define SERIAL_MAX  73051
#define SERIAL_1970 25569

struct number {
	int64_t value;
	int digits;
};

struct scan {
	const char *at;
	struct written_date *date;
	struct number numbers[3];
	size_t count;
	int month; /* if it is given by name */
};

static struct number take_number(const char **at)
{
	struct number number = { 0 };

	for (; isdigit((unsigned char)**at) && number.digits < 18; ++*at, number.digits++)
		number.value = number.value * 10 + (**at - '0');
	return number;
}

static bool take_mark(const char **at, const char *marks)
{
	if (!**at || !strchr(marks, **at) || !isdigit((unsigned char)(*at)[1]))
		return false;
	++*at;
	return true;
}

/* The fraction that follows, if any, of so many milliseconds. */
static int64_t take_fraction(const char **at, int64_t whole)
{
	double fraction = 0, place = 1;

	if (!take_mark(at, ".,:"))
		return 0;
	for (; isdigit((unsigned char)**at); ++*at)
		fraction += (**at - '0') * (place /= 10);
	return (int64_t)(fraction * (double)whole + 1e-6);
}

static bool set_clock(struct written_date *date, int64_t hour, int64_t minute, int64_t second)
{
	date->has_clock = true;
	date->clock = ((hour * 60 + minute) * 60 + second) * 1000;
	return minute < 60 && second <= 60 && (hour < 24 || date->clock == DAY_MS);
}

static bool take_half_day(struct scan *scan)
{
	static const char *const words[] = { "am", "pm", "a.m.", "p.m.", "a", "p" };
	const char *at = scan->at + strspn(scan->at, " ");
	int64_t *clock = &scan->date->clock, hour = DAY_MS / 24;

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		size_t size = strlen(words[i]);

		if (strncasecmp(at, words[i], size) != 0 || isalpha((unsigned char)at[size]))
			continue;
		if (*clock >= 13 * hour)
			return false;
		*clock = *clock % (12 * hour) + (int64_t)(i % 2) * 12 * hour;
		scan->at = at + size;
		break;
	}
	return true;
}

static bool finish_clock(struct scan *scan)
{
	struct written_date *date = scan->date;

	date->clock += take_fraction(&scan->at, 1000);
	if (!take_half_day(scan))
		return false;

	const char *at = scan->at + strspn(scan->at, " ");
	size_t size = zone_read_offset(at, &date->offset);

	date->has_offset = size > 0;
	if (size > 0)
		scan->at = at + size;
	return true;
}

/* 13:05 and 13:05:09, of which the hour has been read. */
static bool take_clock(struct scan *scan, struct number hour)
{
	struct number minute = take_number(&scan->at), second = { 0 };

	if (take_mark(&scan->at, ":."))
		second = take_number(&scan->at);
	return minute.digits <= 2 && second.digits <= 2 &&
	       set_clock(scan->date, hour.value, minute.value, second.value) && finish_clock(scan);
}

/* 13, 1305 and 130509. */
static bool set_packed_clock(struct written_date *date, struct number packed)
{
	for (int digits = packed.digits; digits < 6; digits += 2)
		packed.value *= 100;
	return packed.digits % 2 == 0 && packed.digits <= 6 &&
	       set_clock(date, packed.value / 10000, packed.value / 100 % 100, packed.value % 100);
}

static void unpack_date(struct scan *scan, int64_t packed)
{
	scan->numbers[0] = (struct number){ packed / 10000, 4 };
	scan->numbers[1] = (struct number){ packed / 100 % 100, 2 };
	scan->numbers[2] = (struct number){ packed % 100, 2 };
	scan->count = 3;
}

static bool take_digits(struct scan *scan)
{
	struct number number = take_number(&scan->at);
	bool dated = scan->count + (scan->month > 0) == 3;

	if (!scan->date->has_clock && number.digits <= 2 &&
	    take_mark(&scan->at, dated ? ":." : ":"))
		return take_clock(scan, number);
	if (dated)
		return !scan->date->has_clock && number.digits >= 4 &&
		       set_packed_clock(scan->date, number) && finish_clock(scan);
	if (number.digits == 8 && scan->count == 0 && !scan->month) {
		unpack_date(scan, number.value);
		return *scan->at != '\0';
	}
	if (scan->count == 0)
		scan->date->mark = *scan->at;
	scan->numbers[scan->count++] = number;
	return number.digits <= 4;
}

/* Whether it is the start of the name, and at least as long as its usual short form. */
static bool abbreviates(struct bytes word, const char *name)
{
	return word.size >= 3 && strncasecmp((const char *)word.data, name, word.size) == 0;
}

static bool take_word(struct scan *scan)
{
	static const char *const months[] = { "january",   "february", "march",    "april",
		                              "may",       "june",     "july",     "august",
		                              "september", "october",  "november", "december",
		                              "januar",    "februar",  "marz",     "april",
		                              "mai",       "juni",     "juli",     "august",
		                              "september", "oktober",  "november", "dezember" };
	static const char *const weekdays[] = { "monday", "tuesday",  "wednesday", "thursday",
		                                "friday", "saturday", "sunday" };
	struct bytes word = bytes_of(scan->at, 0);
	size_t capitals = 0;

	for (; isalpha((unsigned char)*scan->at); scan->at++, word.size++)
		capitals += isupper((unsigned char)*scan->at) != 0;
	for (size_t i = 0; i < COUNT_OF(months); i++) {
		if (abbreviates(word, months[i]) && !scan->month && scan->count < 3) {
			scan->month = (int)i % 12 + 1;
			return true;
		}
	}
	for (size_t i = 0; i < COUNT_OF(weekdays); i++) {
		if (abbreviates(word, weekdays[i]))
			return true;
	}
	if (word.size == 1)
		return toupper(word.data[0]) == 'T' && scan->count == 3 && !scan->date->has_clock;
	scan->date->unknown_zone = !scan->date->has_offset;
	return scan->date->has_clock && capitals == word.size && word.size <= 5;
}

static int full_year(int year)
{
	return year >= 100 ? year : year < YEAR_PIVOT ? 2000 + year : 1900 + year;
}

static struct date arrange(const int parts[3], enum date_orders order)
{
	if (order == ORDER_YMD)
		return (struct date){ .year = full_year(parts[0]), parts[1], parts[2] };
	return (struct date){ .year = full_year(parts[2]),
		              parts[order == ORDER_DMY],
		              parts[order != ORDER_DMY] };
}

static void keep_valid(struct written_date *date, enum date_orders candidates)
{
	for (enum date_orders order = ORDER_YMD; order <= ORDER_MDY; order <<= 1) {
		struct date day = arrange(date->parts, order);
		msec_t midnight;

		if (candidates & order && day.year >= YEAR_MIN && day.year <= YEAR_MAX &&
		    time_of_date(&day, &midnight))
			date->orders |= order;
	}
}

static bool finish_date(struct scan *scan)
{
	struct written_date *date = scan->date;
	struct number *numbers = scan->numbers;

	if (scan->count == 0 && !scan->month)
		return date->has_clock;
	if (scan->count + (scan->month > 0) != 3)
		return false;
	if (scan->month) {
		numbers[2] = numbers[1];
		numbers[1] = (struct number){ scan->month, 2 };
	}
	for (size_t i = 0; i < 3; i++)
		date->parts[i] = (int)numbers[i].value;

	enum date_orders year_last = scan->month ? ORDER_DMY : ORDER_DMY | ORDER_MDY;

	date->open = !scan->month && numbers[0].digits <= 2;
	if (numbers[0].digits == 4 || (date->open && numbers[0].digits == 2))
		keep_valid(date, ORDER_YMD);
	if (numbers[0].digits <= 2 && numbers[2].digits % 2 == 0)
		keep_valid(date, year_last);
	return date->orders != ORDER_NONE;
}

static bool parse_text(struct written_date *out, const char *text)
{
	struct scan scan = { .at = text, .date = out };

	*out = (struct written_date){ 0 };
	while (*(scan.at += strspn(scan.at, " ,./-_:"))) {
		bool taken = isdigit((unsigned char)*scan.at)   ? take_digits(&scan)
		             : isalpha((unsigned char)*scan.at) ? take_word(&scan)
		                                                : false;

		if (!taken)
			return false;
	}
	return isalnum((unsigned char)text[0]) && finish_date(&scan);
}

static struct written_date since_1970(int64_t milliseconds, bool utc)
{
	return (struct written_date){ .orders = ORDER_YMD,
		                      .parts = { 1970, 1, 1 },
		                      .has_clock = true,
		                      .has_offset = utc,
		                      .clock = milliseconds };
}

static bool parse_number(struct written_date *out, const char *text, enum date_numbers numbers)
{
	size_t digits = strspn(text, "0123456789");
	char spaced[TEXT_MAX + 2];

	if (!text[digits] && digits >= 8 && digits != 10) {
		snprintf(spaced, sizeof(spaced), "%.8s %s", text, text + 8);
		if (parse_text(out, spaced))
			return true;
	}

	int64_t whole = take_number(&text).value, per_second = 1;

	/* Nanoseconds have one digit more than was read. */
	if (digits == 19) {
		whole /= 100;
		text++;
	}
	/* Seconds since midnight are as large, but have fewer decimals. */
	if ((numbers == NUMBERS_SERIAL || strlen(text) > strlen(".123")) && whole >= SERIAL_MIN &&
	    whole < SERIAL_MAX) {
		/* Its few decimals cannot tell milliseconds. */
		int64_t clock = (take_fraction(&text, DAY_MS) + 500) / 1000 * 1000;

		*out = since_1970((whole - SERIAL_1970) * DAY_MS + clock, false);
		return !*text;
	}
	while (whole / per_second >= UNIX_MAX)
		per_second *= 1000;

	int64_t fraction = take_fraction(&text, 1000 / per_second);

	*out = since_1970(whole / per_second * 1000 + whole % per_second * 1000 / per_second +
	                          fraction,
	                  true);
	return !*text && whole / per_second >= UNIX_MIN;
}

/* Phones put a narrow space before PM. */
static void copy_as_ascii(char *out, struct bytes text)
{
	static const char *const wide[][2] = { { "\xe2\x80\xaf", " " },
		                               { "\xc2\xa0", " " },
		                               { "\xc3\xa4", "a" } };

	for (size_t at = 0, size; at < text.size; at += size, out++) {
		*out = (char)text.data[at];
		size = 1;
		for (size_t i = 0; i < COUNT_OF(wide) && text.data[at] >= 0x80; i++) {
			if (bytes_start_with(bytes_of(text.data + at, text.size - at),
			                     bytes_of_string(wide[i][0]))) {
				*out = wide[i][1][0];
				size = strlen(wide[i][0]);
			}
		}
	}
}

bool date_parse(struct written_date *out, struct bytes text, enum date_numbers numbers)
{
	char copy[TEXT_MAX] = "";

	/* JavaScript spells out the zone in brackets, after its offset. */
	const uint8_t *bracket = text.size > 0 ? memchr(text.data, '(', text.size) : NULL;

	if (bracket)
		text.size = (size_t)(bracket - text.data);
	if (text.size == 0 || text.size >= sizeof(copy) || memchr(text.data, '\0', text.size))
		return false;
	copy_as_ascii(copy, text);
	return ((numbers != NUMBERS_NONE && parse_number(out, copy, numbers)) ||
	        parse_text(out, copy)) &&
	       (!bracket || out->has_offset);
}

msec_t date_wall_time(const struct written_date *date, enum date_orders order)
{
	struct date day = arrange(date->parts, order);
	msec_t midnight = 0;

	time_of_date(&day, &midnight);
	return midnight + date->clock;
}

enum date_orders date_order_in(const char *heading)
{
	const char *day = strcasestr(heading, "dd"), *month = strcasestr(heading, "mm");
	const char *year = strcasestr(heading, "yy");

	if (!day || !month || !year)
		return ORDER_NONE;
	return year < month ? ORDER_YMD : day < month ? ORDER_DMY : ORDER_MDY;
}
