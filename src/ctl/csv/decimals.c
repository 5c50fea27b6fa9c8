/*
 * Decides, from all the cells of a file, which decimal mark each of its columns uses.
 * 21,5 and 1.234,5 show their mark, but 1,234 does not. Such a number is read like the others of
 * its column or, failing that, of its file. In a dimension, what doubt is left stops the import.
 * In any other column the text stays as it is, which loses nothing.
 */
#include "ctl/csv/decimals.h"

#include <inttypes.h>
#include <stdio.h>

#include "ctl/csv/missing.h"

void decimals_note(struct decimals *column, struct bytes text, uint64_t line)
{
	struct numeral numeral = numeral_examine(text);

	column->cells += !missing_is_word(text);
	if (numeral.marks == MARK_NONE)
		return;
	column->numbers++;
	column->shown |= numeral.shown;
	column->grouped |= numeral.grouped && numeral.marks == MARK_POINT;
	column->typeset |= numeral.grouped && !memchr(text.data, ' ', text.size) &&
	                   numeral.marks == MARK_EITHER;
	if (numeral.doubtful && column->doubt_line == 0) {
		column->doubt_line = line;
		snprintf(column->doubt, sizeof(column->doubt), "%.*s", (int)text.size,
		         (const char *)text.data);
	}
	if (numeral.doubtful)
		column->doubts |= memchr(text.data, '.', text.size) ? MARK_POINT : MARK_COMMA;
	else if (numeral.marks == MARK_EITHER && !numeral.grouped)
		*(text.size - (text.data[0] < '0') <= 3 ? &column->small : &column->large) = true;
}

static bool is_numeric(const struct decimals *column, const struct heading *heading)
{
	return heading->dimension || (heading->name[0] && 2 * column->numbers > column->cells);
}

static bool is_one(enum marks marks)
{
	return marks == MARK_POINT || marks == MARK_COMMA;
}

/* Groups are believed only beside smaller numbers, and if no large one does without them. */
static bool may_have_groups(const struct decimals *column)
{
	return column->small && !column->large;
}

static enum marks choose(const struct decimals *column, enum marks file, char separator)
{
	if (column->shown != MARK_NONE)
		return is_one(column->shown) ? column->shown : MARK_NONE;
	if (file == MARK_NONE)
		return separator == ';' || column->doubts & MARK_COMMA ? MARK_NONE : MARK_POINT;
	if (!is_one(file))
		return MARK_NONE;
	return column->doubts == file || may_have_groups(column) ? file : MARK_NONE;
}

bool decimals_resolve(struct decimals *columns, const struct heading *headings, size_t count,
                      char separator, enum marks given, struct buf *error)
{
	enum marks file = MARK_NONE, dimensions = MARK_NONE;

	for (size_t i = 0; i < count; i++) {
		dimensions |= headings[i].dimension ? columns[i].shown : MARK_NONE;
		file |= is_numeric(&columns[i], &headings[i]) ? columns[i].shown : MARK_NONE;
	}

	/* This is how export writes, and there "1,5" is somebody's text. */
	bool verbatim = separator == ',' && !given && !(dimensions & MARK_COMMA);

	for (size_t i = 0; i < count; i++) {
		struct decimals *column = &columns[i];

		column->mark = given ? given : choose(column, file, separator);
		if (verbatim && headings[i].dimension && column->doubts == MARK_POINT)
			column->mark = MARK_POINT;
		if (is_numeric(column, &headings[i]) && !verbatim) {
			column->rewritten = column->shown || column->typeset ||
			                    (column->mark && (column->doubts || column->small));
			column->left_in_doubt = !column->mark && column->doubts;
		} else if (is_numeric(column, &headings[i])) {
			column->rewritten = column->shown == MARK_POINT &&
			                    (column->grouped || column->doubts & MARK_COMMA);
			column->left_in_doubt = !headings[i].dimension && !column->rewritten &&
			                        (column->shown | column->doubts) & MARK_COMMA;
		}
		if (!headings[i].dimension || column->mark || column->doubt_line == 0)
			continue;
		return failure(error,
		               "line %" PRIu64 ", column '%s': '%s' may have a decimal mark or a "
		               "thousands mark; give --decimal point or --decimal comma",
		               column->doubt_line, headings[i].name, column->doubt);
	}
	return true;
}

bool decimals_rewrite(const struct decimals *column, const struct heading *heading,
                      struct bytes text, struct buf *out)
{
	if (!heading->dimension && !column->rewritten)
		return false;

	struct numeral numeral = numeral_examine(text);
	enum marks mark = numeral.marks;

	if (numeral.doubtful)
		mark = column->mark;
	else if (mark == MARK_EITHER)
		mark = MARK_POINT;
	/* 1.234.567 among decimal points is no number, but an address or a slip. */
	else if (numeral.shown == MARK_NONE && column->shown && !(column->shown & mark))
		mark = MARK_NONE;
	if (mark != MARK_NONE)
		numeral_rewrite(out, text, mark);
	return mark != MARK_NONE;
}
