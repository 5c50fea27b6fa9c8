#include "base/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define SIZE_LIMIT 1e18

static const struct {
	const char *name;
	usec_t span;
} time_units[] = {
	{ "y", 365 * DAY }, { "w", 7 * DAY }, { "d", DAY },          { "h", HOUR },
	{ "m", MINUTE },    { "s", SECOND },  { "ms", MILLISECOND },
};

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

bool parse_count(const char *text, uint64_t *out)
{
	uint64_t value = 0;

	do {
		if (!is_digit(*text) || __builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, *text - '0', &value))
			return false;
	} while (*++text);
	*out = value;
	return true;
}

/* Reads digits with an optional fraction, and the spaces after them. */
static bool take_decimal(const char **text, double *out)
{
	const char *at = *text;
	double scale = 1;
	bool any = false;

	for (*out = 0; is_digit(*at); at++, any = true)
		*out = *out * 10 + (*at - '0');
	if (*at == '.') {
		for (at++; is_digit(*at); at++, any = true) {
			scale /= 10;
			*out += scale * (*at - '0');
		}
	}
	*text = at + strspn(at, " ");
	return any;
}

static usec_t take_time_unit(const char **text)
{
	const char *name = *text;
	size_t length = 0;

	while (isalpha((unsigned char)name[length]))
		length++;
	*text += length + strspn(name + length, " ");
	if (length == 1 && name[0] == 'M')
		return 0; /* it could mean months */
	for (size_t i = 0; i < COUNT_OF(time_units); i++) {
		if (strlen(time_units[i].name) == length &&
		    strncasecmp(name, time_units[i].name, length) == 0)
			return time_units[i].span;
	}
	return 0;
}

bool parse_integer(struct bytes text, int64_t *out)
{
	size_t start = text.size > 1 && text.data[0] == '-';
	int64_t number = 0;

	if (text.size == 0 || (text.size > 1 && text.data[start] == '0'))
		return false;
	for (size_t i = start; i < text.size; i++) {
		int digit = text.data[i] - '0';

		if (digit < 0 || digit > 9 || __builtin_mul_overflow(number, 10, &number) ||
		    __builtin_add_overflow(number, start ? -digit : digit, &number))
			return false;
	}
	*out = number;
	return true;
}

bool parse_duration(const char *text, usec_t *out)
{
	double total = 0;
	bool first = true;

	do {
		double amount;

		if (!take_decimal(&text, &amount))
			return false;

		usec_t unit = first && *text == '\0' ? SECOND : take_time_unit(&text);

		if (unit == 0)
			return false;
		total += amount * (double)unit;
		first = false;
	} while (*text);
	if (total > (double)DURATION_MAX)
		return false;
	*out = (usec_t)(total + 0.5);
	return true;
}

bool parse_size(const char *text, uint64_t *out)
{
	static const char prefixes[] = "kmgt";
	double amount;

	if (!take_decimal(&text, &amount))
		return false;

	const char *prefix = *text ? strchr(prefixes, tolower((unsigned char)*text)) : NULL;

	if (prefix) {
		amount *= (double)(UINT64_C(1) << 10 * (prefix - prefixes + 1));
		text += strcasecmp(text + 1, "ib") == 0 ? 2 : 1;
	}
	if ((*text && strcasecmp(text, "b") != 0) || amount > SIZE_LIMIT)
		return false;
	*out = (uint64_t)amount;
	return true;
}

char *format_duration(char out[UNITS_TEXT_MAX], usec_t span)
{
	size_t used = 0;

	snprintf(out, UNITS_TEXT_MAX, "0s");
	/* From days down: "30d" reads better than "4w2d". */
	for (size_t i = 2; i < COUNT_OF(time_units); i++) {
		if (span < time_units[i].span)
			continue;
		used += (size_t)snprintf(out + used, UNITS_TEXT_MAX - used, "%" PRId64 "%s",
		                         span / time_units[i].span, time_units[i].name);
		span %= time_units[i].span;
	}
	return out;
}

char *format_size(char out[UNITS_TEXT_MAX], uint64_t size)
{
	static const char *const names[] = { "B", "KiB", "MiB", "GiB", "TiB" };
	double amount = (double)size;
	size_t unit = 0;

	for (; amount >= 1024 && unit + 1 < COUNT_OF(names); unit++)
		amount /= 1024;
	snprintf(out, UNITS_TEXT_MAX, "%.*f %s", unit > 0 && amount < 10, amount, names[unit]);
	return out;
}
