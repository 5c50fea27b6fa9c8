/* The calendar is worked out here, because time_t may have 32 bits. */
#include "base/timestamp.h"

#include <stdio.h>
#include <string.h>

#include "base/units.h"

#define DIGITS "0123456789"
#define DAY_MS (DAY / MILLISECOND)

static int days_in_month(int year, int month)
{
	if (month == 2)
		return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 29 : 28;
	return 30 + (month + month / 8) % 2;
}

/* Since the year 1 began. */
static int days_before(int year)
{
	year--;
	return 365 * year + year / 4 - year / 100 + year / 400;
}

static bool within(int value, int least, int most)
{
	return value >= least && value <= most;
}

bool time_of_date(const struct date *date, msec_t *out)
{
	bool day_ends = date->hour == 24 && !date->minute && !date->second && !date->millisecond;

	if (!within(date->year, 1, 9999) || !within(date->month, 1, 12) ||
	    !within(date->day, 1, days_in_month(date->year, date->month)) ||
	    !(within(date->hour, 0, 23) || day_ends) || !within(date->minute, 0, 59) ||
	    !within(date->second, 0, 60) || !within(date->millisecond, 0, 999))
		return false;

	int days = days_before(date->year) + date->day - 1;
	int in_day = ((date->hour * 60 + date->minute) * 60 + date->second) * 1000;

	for (int month = 1; month < date->month; month++)
		days += days_in_month(date->year, month);
	*out = TIME_FIRST + days * DAY_MS + in_day + date->millisecond;
	return true;
}

struct date date_of_time(msec_t time)
{
	msec_t elapsed = MIN(MAX(time, TIME_FIRST), TIME_LAST) - TIME_FIRST;
	int days = (int)(elapsed / DAY_MS), rest = (int)(elapsed % DAY_MS);
	struct date date = { .year = days / 366 + 1,
		             .month = 1,
		             .hour = rest / 3600000,
		             .minute = rest / 60000 % 60,
		             .second = rest / 1000 % 60,
		             .millisecond = rest % 1000 };

	while (days_before(date.year + 1) <= days)
		date.year++;
	days -= days_before(date.year);
	while (days >= days_in_month(date.year, date.month))
		days -= days_in_month(date.year, date.month++);
	date.day = days + 1;
	return date;
}

static bool take_any(const char **text, const char *wanted)
{
	bool found = **text && strchr(wanted, **text);

	*text += found;
	return found;
}

/* So many digits, after one of the separators or none. Takes nothing if they are not there. */
static bool take_part(const char **text, const char *separators, size_t digits, int *out)
{
	const char *at = *text;

	take_any(&at, separators);
	if (strspn(at, DIGITS) < digits)
		return false;
	for (*out = 0; digits > 0; digits--)
		*out = 10 * *out + *at++ - '0';
	*text = at;
	return true;
}

static int take_milliseconds(const char **text)
{
	int sum = 0, digit;

	if (strspn(*text, ".,") != 1 || strspn(*text + 1, DIGITS) == 0)
		return 0;
	++*text;
	for (int weight = 100; take_part(text, "", 1, &digit); weight /= 10)
		sum += weight * digit;
	return sum;
}

static enum time_form take_zone(const char *text, msec_t *time)
{
	int hours = 0, minutes = 0;

	if (*text == '\0')
		return TIME_ZONELESS;
	take_any(&text, " ");

	int sign = *text == '-' ? -1 : 1;

	if (!take_any(&text, "Zz")) {
		if (!take_any(&text, "+-") || !take_part(&text, "", 2, &hours))
			return TIME_MALFORMED;
		take_part(&text, ":", 2, &minutes);
	}
	*time -= sign * (hours * HOUR + minutes * MINUTE) / MILLISECOND;
	return *text || hours > 23 || minutes > 59 ? TIME_MALFORMED : TIME_EXACT;
}

static enum time_form parse_iso(const char *text, msec_t *out)
{
	struct date date = { 0 };

	if (!take_part(&text, "", 4, &date.year) || !take_part(&text, "-", 2, &date.month) ||
	    !take_part(&text, "-", 2, &date.day))
		return TIME_MALFORMED;
	if (take_any(&text, "Tt ")) {
		if (!take_part(&text, "", 2, &date.hour))
			return TIME_MALFORMED;
		if (take_part(&text, ":", 2, &date.minute) &&
		    take_part(&text, ":", 2, &date.second))
			date.millisecond = take_milliseconds(&text);
	}
	return time_of_date(&date, out) ? take_zone(text, out) : TIME_MALFORMED;
}

static bool parse_seconds(const char *text, msec_t *out)
{
	const char *start = text;
	int digit;

	for (*out = 0; *out <= TIME_LAST && take_part(&text, "", 1, &digit);)
		*out = 10 * *out + INT64_C(1000) * digit;
	*out += take_milliseconds(&text);
	return text > start && *text == '\0';
}

static bool parse_age(const char *text, msec_t *out)
{
	usec_t age = 0;

	/* A bare number is a duration too, but here it means something else. */
	if (strcmp(text, "now") != 0 &&
	    (!text[strspn(text, DIGITS "-. ")] || !parse_duration(text + (*text == '-'), &age)))
		return false;
	*out = age / MILLISECOND;
	return true;
}

enum time_form parse_time(const char *text, msec_t *out)
{
	enum time_form form = parse_seconds(text, out) ? TIME_EXACT
	                      : parse_age(text, out)   ? TIME_AGE
	                                               : parse_iso(text, out);

	return *out >= TIME_FIRST && *out <= TIME_LAST ? form : TIME_MALFORMED;
}

char *format_time(char out[TIME_TEXT_MAX], msec_t time)
{
	struct date date = date_of_time(time);

	/* With a precision of 0, a zero prints as nothing. */
	snprintf(out, TIME_TEXT_MAX, "%04d-%02d-%02dT%02d:%02d:%02d%s%.*dZ", date.year, date.month,
	         date.day, date.hour, date.minute, date.second, date.millisecond ? "." : "",
	         date.millisecond ? 3 : 0, date.millisecond);
	return out;
}
