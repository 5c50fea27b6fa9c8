#include "ctl/csv/missing.h"

#include <math.h>
#include <stdlib.h>

#include "ctl/csv/numeral.h"
#include "row/tuple.h"

#define NINES_MIN 3 /* -99 may be a signal's strength */

static size_t run_of(struct bytes text, size_t at, uint8_t byte)
{
	size_t count = 0;

	while (at + count < text.size && text.data[at + count] == byte)
		count++;
	return count;
}

/*
 * -999, -9999.9, 999.0, and Campbell's -6999 and -7999. A bare 999 may be an id, and 999.9 is the
 * top of the scale of common dust sensors.
 */
static bool looks_like_code(struct bytes text)
{
	bool negative = bytes_start_with(text, bytes_of_string("-"));
	size_t at = negative;

	at += negative && text.size > 1 && (text.data[1] == '6' || text.data[1] == '7');

	size_t nines = run_of(text, at, '9');

	at += nines;
	if (nines < NINES_MIN || at == text.size)
		return nines >= NINES_MIN && negative;
	if (text.data[at] != '.' && text.data[at] != ',')
		return false;
	at++;
	if (negative || nines > NINES_MIN)
		at += run_of(text, at, '9');
	return at + run_of(text, at, '0') == text.size;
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
	double value;

	if (looks_like_code(text) || !read_value(text, &value))
		return;
	column->fractions |= value != floor(value);
	column->irregular |= column->any && value != column->last && value != column->last + 1;
	column->largest = fmax(column->largest, fabs(value));
	column->last = value;
	column->any = true;
}

bool missing_is_code(const struct magnitudes *column, struct bytes text)
{
	double value;

	return looks_like_code(text) && read_value(text, &value) &&
	       fabs(value) > 2 * column->largest && (column->any || value < 0);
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

	while (filler < text.size && text.data[filler] && strchr("-.*/?_", text.data[filler]))
		filler++;
	return filler == text.size ||
	       missing_is_listed(
		       "nan,-nan,na,n/a,n.a.,n.v.,nd,n/d,#n/a,#nv,<na>,null,\\N,nil,none,"
		       "undefined,unknown,unavailable,missing,no data,nodata,offline,m,mm,"
		       "err,error,inf,-inf,+inf,\xe2\x80\x93,\xe2\x80\x94",
		       text);
}
