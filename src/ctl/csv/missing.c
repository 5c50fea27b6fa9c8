#include "ctl/csv/missing.h"

#include <math.h>
#include <stdlib.h>

#include "ctl/csv/numeral.h"
#include "row/tuple.h"

#define NINES_MIN 3 /* -99 may be a signal's strength */

/* A code is so many times the other numbers. The more doubt, the further it must be. */
#define APART 2
#define FAR   4

static size_t run_of(struct bytes text, size_t at, uint8_t byte)
{
	size_t count = 0;

	while (at + count < text.size && text.data[at + count] == byte)
		count++;
	return count;
}

enum code {
	CODE_NOT,
	CODE_POSSIBLE, /* 99.0 may be a humidity, 999 an id, and 999.9 the top of a dust sensor's
	                  scale */
	CODE_LIKELY,   /* -999, -99.9, -9999.9, 999.0, and Campbell's -6999 and -7999 */
};

static enum code examine_code(struct bytes text)
{
	bool negative = bytes_start_with(text, bytes_of_string("-"));
	size_t at = negative;

	at += negative && text.size > 4 && (text.data[1] == '6' || text.data[1] == '7');

	size_t nines = run_of(text, at, '9');

	if (nines < (at > negative ? NINES_MIN : NINES_MIN - 1))
		return CODE_NOT;
	at += nines;
	if (at == text.size)
		return nines < NINES_MIN ? CODE_NOT : negative ? CODE_LIKELY : CODE_POSSIBLE;
	if (text.data[at] != '.' && text.data[at] != ',')
		return CODE_NOT;

	size_t more = run_of(text, ++at, '9');

	if (at + more + run_of(text, at + more, '0') < text.size)
		return CODE_NOT;
	if (negative)
		return nines >= NINES_MIN || more > 0 ? CODE_LIKELY : CODE_NOT;
	return nines > NINES_MIN || (nines == NINES_MIN && more == 0) ? CODE_LIKELY : CODE_POSSIBLE;
}

static bool has_mark(struct bytes text)
{
	return memchr(text.data, '.', text.size) || memchr(text.data, ',', text.size);
}

static bool read_value(struct bytes text, double *out)
{
	struct numeral numeral = numeral_examine(text);
	struct buf plain = { 0 };

	if (numeral.marks == MARK_NONE)
		return false;
	/* Of two meanings, the smaller. */
	if (numeral.marks == MARK_EITHER)
		numeral.marks = numeral.doubtful && memchr(text.data, ',', text.size) ? MARK_COMMA
		                                                                      : MARK_POINT;
	numeral_rewrite(&plain, text, numeral.marks);
	buf_put_u8(&plain, '\0');
	*out = strtod((const char *)plain.data, NULL);
	buf_free(&plain);
	return true;
}

void magnitudes_note(struct magnitudes *column, struct bytes text)
{
	enum code code = examine_code(text);
	double value;

	if (!read_value(text, &value))
		return;
	if (code == CODE_LIKELY) {
		column->highest_code = fmax(column->highest_code, value);
		return;
	}
	if (column->count++ > 0) {
		column->stays |= value == column->last;
		column->counts |= value == column->last + 1;
		column->leaps |= value != column->last && value != column->last + 1;
	}
	column->last = value;
	if (code == CODE_POSSIBLE)
		return;
	column->fractions |= has_mark(text);
	column->largest = fmax(column->largest, fabs(value));
	column->lowest = fmin(column->lowest, value);
	column->any = true;
}

bool magnitudes_are_readings(const struct magnitudes *column, uint64_t rows)
{
	return column->fractions || column->leaps || (column->stays && column->counts) ||
	       column->count < rows;
}

bool magnitudes_show_nines(const struct magnitudes *column)
{
	return column->any && column->highest_code > FAR * column->largest;
}

bool missing_is_code(const struct magnitudes *column, struct bytes text, bool nines_shown)
{
	enum code code = examine_code(text);
	double value;

	if (code == CODE_NOT || !read_value(text, &value))
		return false;
	if (value < 0)
		return -value > APART * column->largest || value < FAR * column->lowest;
	if (!column->any)
		return nines_shown && has_mark(text);
	if (nines_shown)
		return value > APART * column->largest;
	return value > FAR * column->largest &&
	       (code == CODE_LIKELY || (value >= 9999 && column->fractions));
}

bool missing_is_listed(const char *marks, struct bytes text)
{
	for (size_t size; *marks; marks += size + (marks[size] == ',')) {
		size = strcspn(marks, ",");
		if (column_names_equal(bytes_of(marks, size), text))
			return true;
	}
	return false;
}

bool missing_is_word(struct bytes text)
{
	size_t filler = 0;

	while (filler < text.size && text.data[filler] && strchr("-+.*/?_", text.data[filler]))
		filler++;
	return filler == text.size ||
	       missing_is_listed(
		       "nan,-nan,na,n/a,n.a.,n.v.,nd,n/d,#n/a,#nv,<na>,null,\\N,nil,none,"
		       "undefined,unknown,unavailable,missing,no data,nodata,offline,m,mm,"
		       "err,error,inf,-inf,+inf,\xe2\x80\x93,\xe2\x80\x94",
		       text);
}
