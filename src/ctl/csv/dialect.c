/*
 * Finds from a file's start what parts its cells, where its rows begin and what they hold.
 * The table's dimensions are the clue. The header is a line that names them all, and the separator
 * is the one under which most rows have numbers there. The two need not be split alike.
 */
#include "ctl/csv/dialect.h"

#include <ctype.h>

#include "base/units.h"
#include "ctl/csv/header.h"
#include "ctl/csv/missing.h"

#define TITLE_LINES_MAX 1000
#define CANDIDATES_MAX  16
#define ROWS_TRIED      200
#define QUOTE_MAX       60
#define UNIT_LINES_MAX  4

static const char separators[] = { '\t', ';', ',', '|', SEPARATOR_SPACES, SEPARATOR_GAPS, '\0' };

/* One way to read the file, and how well it works. */
struct trial {
	char header_separator, separator;
	size_t header_at, rows_at;
	size_t names, width; /* of the header, without and with empty cells at its end */
	bool dimension[CELLS_MAX];

	size_t rows, numbers;
	size_t good, first_good_at;         /* rows that fit, and have numbers for the dimensions */
	size_t longer;                      /* rows with one cell more than there are names */
	size_t good_if_left, good_if_right; /* of those, if that cell is the last or the first */
};

struct search {
	struct bytes sample;
	const struct hints *hints;
	char separators[sizeof(separators)];
	size_t header_lines; /* that each name is spread over */
	struct csv_row header, row;
	struct buf *error;
};

static struct bytes from(const struct search *search, size_t at)
{
	return bytes_of(search->sample.data + at, search->sample.size - at);
}

static bool is_space(char separator)
{
	return separator == SEPARATOR_SPACES || separator == SEPARATOR_GAPS;
}

static bool is_number(struct bytes text)
{
	return numeral_examine(cell_trim(text)).marks != MARK_NONE;
}

bool row_is_filler(const struct csv_row *row, size_t width)
{
	struct bytes first = csv_row_text(row, 0);

	if (first.size == 0 || first.data[0] != '#' || row->each[0].quoted)
		return row->filled == 0 || (row->filled == 1 && cell_trim(first).size == 0);
	return first.size == 1 || first.data[1] == ' ' || first.data[1] == '#' ||
	       row->count < width;
}

/* Some programs write the header as a comment. Returns where the next line starts. */
static size_t split_header(struct search *search, size_t at, char separator)
{
	struct bytes rest = from(search, at);

	if (search->hints->columns) {
		csv_row_split(&search->header, bytes_of_string(search->hints->columns), ',');
		return 0;
	}
	if (rest.size > 1 && rest.data[0] == '#' && (rest.data[1] == ' ' || isalpha(rest.data[1])))
		at++;
	return at +
	       header_split(&search->header, from(search, at), separator, search->header_lines);
}

static struct trial begin_trial(struct search *search, size_t at, char separator)
{
	struct trial trial = { .header_separator = separator, .header_at = at };

	trial.separator = separator;
	trial.first_good_at = NOWHERE;
	trial.rows_at = split_header(search, at, separator);
	trial.names = search->header.filled;
	trial.width = search->header.count;
	for (size_t i = 0; i < search->hints->dimension_count; i++) {
		size_t column = heading_find(&search->header, search->hints->dimensions[i]);

		if (column != NOWHERE)
			trial.dimension[column] = true;
	}
	return trial;
}

static bool has_dimensions(const struct trial *trial, const struct csv_row *row, size_t shift)
{
	bool any = false;

	for (size_t i = 0; i < trial->names; i++) {
		struct bytes text = csv_row_text(row, i + shift);

		if (trial->dimension[i] && is_number(text))
			any = true;
		else if (trial->dimension[i] &&
		         (i + shift >= row->count || !missing_is_word(cell_trim(text))))
			return false;
	}
	return any;
}

/* Where spaces part the cells or the names, one that is missing may be any of them. */
static bool is_exact(const struct trial *trial)
{
	return is_space(trial->separator) || trial->separator != trial->header_separator;
}

static bool next_row(struct search *search, const struct trial *trial, size_t *at)
{
	while (*at < search->sample.size) {
		*at += csv_row_split(&search->row, from(search, *at), trial->separator);
		if (!row_is_filler(&search->row, trial->names))
			return true;
	}
	return false;
}

static bool works(const struct trial *trial)
{
	return trial->good + trial->good_if_left + trial->good_if_right > 0;
}

static size_t count_numbers(const struct csv_row *row)
{
	size_t count = 0;

	for (size_t i = 0; i < row->filled; i++)
		count += is_number(csv_row_text(row, i));
	return count;
}

static struct trial try_rows(struct search *search, struct trial trial, char separator)
{
	const struct csv_row *row = &search->row;

	trial.separator = separator;
	for (size_t at = trial.rows_at; trial.rows < ROWS_TRIED && next_row(search, &trial, &at);) {
		bool fits = row->filled <= trial.width &&
		            (row->count >= trial.names || !is_exact(&trial));

		trial.rows++;
		if (row->filled == trial.names + 1) {
			trial.longer++;
			trial.good_if_left += has_dimensions(&trial, row, 0);
			trial.good_if_right += has_dimensions(&trial, row, 1);
		}
		if (fits && has_dimensions(&trial, row, 0)) {
			trial.good++;
			trial.numbers += count_numbers(row);
		}
		if (works(&trial))
			trial.first_good_at = MIN(trial.first_good_at, at - 1);
	}
	return trial;
}

static int compare_trials(const struct trial *a, const struct trial *b)
{
	if (a->good != b->good)
		return COMPARE(a->good, b->good);
	if (a->numbers != b->numbers)
		return COMPARE(a->numbers, b->numbers);
	return COMPARE(a->good_if_right + a->good_if_left, b->good_if_right + b->good_if_left);
}

/* Finds the best way to read the file with a header there. False if the line is no header. */
static bool try_header(struct search *search, size_t at, struct trial *best)
{
	bool found = false;

	for (const char *outer = search->separators; *outer; outer++) {
		struct trial header = begin_trial(search, at, *outer);

		if (search->header.misquoted || heading_missing(&search->header, search->hints))
			continue;
		if (!found)
			*best = try_rows(search, header, *outer);
		for (const char *inner = search->separators; *inner; inner++) {
			struct trial trial = try_rows(search, header, *inner);
			int order = compare_trials(&trial, best);

			/* Tabs count as spaces too, but only they can show an empty cell. */
			if (order > 0 || (order == 0 && works(&trial) && *inner == '\t' &&
			                  is_space(best->separator)))
				*best = trial;
		}
		found = true;
	}
	return found;
}

/* Quotes the line that comes nearest to being a header. */
static bool explain_no_header(struct search *search)
{
	const struct hints *hints = search->hints;
	struct trial nearest = { .header_separator = ',' };
	size_t most = 0;

	for (size_t at = 0, lines = 0; at < search->sample.size && lines < TITLE_LINES_MAX;
	     at += line_size(from(search, at)), lines++) {
		for (const char *separator = search->separators; *separator; separator++) {
			struct trial trial = begin_trial(search, at, *separator);
			size_t count = heading_count(&search->header, hints);

			if (count > most && count < hints->dimension_count) {
				most = count;
				nearest = trial;
			}
		}
	}
	split_header(search, nearest.header_at, nearest.header_separator);
	if (most == 0)
		search->header.filled = 0;

	struct bytes line = from(search, nearest.header_at);

	line.size = line_size(line);
	while (line.size > 0 && isspace(line.data[line.size - 1]))
		line.size--;
	return failure(
		search->error,
		"no header names the dimension '%s': the %s line is '%.*s%s'; " ASK_FOR_COLUMNS,
		heading_missing(&search->header, hints), most > 0 ? "nearest" : "first",
		(int)MIN(line.size, QUOTE_MAX), (const char *)line.data,
		line.size > QUOTE_MAX ? "..." : "");
}

/* A title may mention the dimensions too, so the last candidate before a good row wins. */
static bool find_header_line(struct search *search, struct trial *best)
{
	size_t candidates = 0, at = 0;
	struct trial trial;

	*best = (struct trial){ .first_good_at = NOWHERE };
	for (size_t lines = 0; lines < TITLE_LINES_MAX && candidates < CANDIDATES_MAX &&
	                       at < MIN(search->sample.size, best->first_good_at);
	     lines++, at += line_size(from(search, at))) {
		if (!try_header(search, at, &trial))
			continue;
		candidates++;
		if (works(&trial) || !works(best))
			*best = trial;
	}
	return candidates > 0;
}

/* Names go on in the line above or below where one line lacks a dimension, or repeats a name. */
static bool find_header(struct search *search, struct trial *best)
{
	bool found = find_header_line(search, best);
	struct trial joined;

	if (found)
		split_header(search, best->header_at, best->header_separator);
	if (found && !header_repeats_name(&search->header))
		return true;
	while (++search->header_lines <= HEADER_LINES_MAX) {
		if (find_header_line(search, &joined) && works(&joined)) {
			*best = joined;
			return true;
		}
	}
	search->header_lines = 1;
	return found || explain_no_header(search);
}

/* "1/s" is a unit, but "3O" is a mistyped reading. */
static bool could_be_units(const struct trial *trial, const struct csv_row *row)
{
	for (size_t i = 0; i < row->filled; i++) {
		struct bytes text = row->each[i].text;

		if (trial->dimension[i] && text.size > 0 && isdigit(text.data[0]) &&
		    !memchr(text.data, '/', text.size))
			return false;
	}
	return header_has_only_words(row);
}

/* Loggers follow the names with their units, and with how each is averaged. */
static void take_units(struct search *search, const struct trial *trial, struct dialect *out)
{
	size_t at = out->rows_at;

	for (size_t lines = 0; lines < UNIT_LINES_MAX && next_row(search, trial, &at) &&
	                       could_be_units(trial, &search->row);
	     lines++, out->rows_at = at) {
		for (size_t i = 0; lines == 0 && i < search->row.filled; i++) {
			struct bytes unit = search->row.each[i].text;

			memcpy(out->headings[i].unit, unit.data, MIN(unit.size, COLUMN_NAME_MAX));
		}
	}
}

/* With --columns, whatever stands above the first line that could be a row is passed over. */
static void skip_title(struct search *search, struct trial *trial)
{
	for (size_t at = 0; next_row(search, trial, &at); trial->rows_at = at) {
		size_t numbers = count_numbers(&search->row);

		if (2 * numbers > search->row.filled ||
		    (numbers > 0 && search->row.count == trial->names))
			break;
	}
	trial->header_at = trial->rows_at;
}

static bool use_columns(struct search *search, struct trial *best)
{
	struct trial given = begin_trial(search, 0, ',');
	const char *missing = heading_missing(&search->header, search->hints);
	bool tied = false;

	if (missing)
		return failure(search->error, "--columns lacks the dimension '%s'", missing);
	given.header_separator = '\0';
	*best = try_rows(search, given, search->separators[0]);
	for (const char *separator = search->separators + 1; *separator; separator++) {
		struct trial trial = try_rows(search, given, *separator);
		int order = compare_trials(&trial, best);
		bool alike = is_space(*separator) && isspace((unsigned char)best->separator);

		tied = order > 0 ? false : tied || (order == 0 && trial.good > 0 && !alike);
		if (order > 0)
			*best = trial;
	}
	if (tied && given.names > 1)
		buf_printf(search->error, "its rows can be split in two ways; give --separator");
	else if (best->good == 0 && !search->hints->separator)
		buf_printf(search->error,
		           "no row has the %zu cells that --columns names, with numbers for the "
		           "dimensions",
		           given.names);
	else
		skip_title(search, best);
	return search->error->size == 0;
}

/* What the first cells of the rows that have one too many look like. */
struct firsts {
	size_t rises, steps; /* whole numbers above the one before, and above it by just 1 */
	size_t quoted;       /* in a row that has numbers without quotes, as R writes it */
	size_t padded;       /* rows as wide as the header with its empty cells */
	bool points;         /* some number has a decimal point */
};

static struct firsts examine_first_cells(struct search *search, const struct trial *trial)
{
	const struct csv_row *row = &search->row;
	struct firsts firsts = { 0 };
	uint64_t last = 0, number;

	for (size_t at = trial->rows_at, seen = 0;
	     seen < trial->longer && next_row(search, trial, &at);) {
		char text[UNITS_TEXT_MAX] = "";
		bool bare = false;

		if (row->filled != trial->names + 1)
			continue;
		memcpy(text, row->each[0].text.data, MIN(row->each[0].text.size, sizeof(text) - 1));
		if (parse_count(text, &number)) {
			firsts.rises += seen == 0 || number > last;
			firsts.steps += seen == 0 || number == last + 1;
			last = number;
		}
		for (size_t i = 1; i < row->filled; i++) {
			bare |= !row->each[i].quoted && row->each[i].text.size > 0;
			firsts.points |=
				numeral_examine(row->each[i].text).marks & MARK_POINT &&
				memchr(row->each[i].text.data, '.', row->each[i].text.size);
		}
		firsts.quoted += row->each[0].quoted && bare;
		firsts.padded += row->count == trial->width;
		seen++;
	}
	return firsts;
}

/*
 * R gives each row a name and the header none for it. But the cell too many may also be a column
 * that nobody named, or half of a number with a decimal comma.
 */
static bool resolve_extra_cell(struct search *search, const struct trial *trial, bool *row_names)
{
	struct firsts firsts = examine_first_cells(search, trial);
	size_t most = trial->longer - trial->longer / 10;
	bool shift_helps = trial->good_if_right > trial->good_if_left;
	bool numbered = firsts.steps >= most && trial->longer > 1;
	bool commas = trial->separator == ',' && !firsts.points && !search->row.each[0].quoted;
	bool padded = firsts.padded >= most;

	if (trial->good_if_right < trial->good_if_left || search->hints->columns || commas)
		*row_names = false;
	else if (shift_helps)
		*row_names = firsts.rises >= most || firsts.quoted >= most;
	else
		*row_names = !padded && (numbered || MIN(firsts.quoted, firsts.rises) >= most);
	if (*row_names || (padded && !shift_helps && !numbered))
		return true;
	return failure(search->error, "the rows have %zu cells, but there are %zu names%s; %s",
	               trial->names + 1, trial->names,
	               commas ? ", as if commas parted both cells and decimals" : "",
	               "give --columns a name for each cell, or - to drop it");
}

static bool conclude(struct search *search, const struct trial *trial, struct dialect *out)
{
	*out = (struct dialect){ .separator = trial->separator,
		                 .header_at = trial->header_at,
		                 .units_at = trial->rows_at,
		                 .rows_at = trial->rows_at,
		                 .has_rows = works(trial),
		                 .exact = is_exact(trial) };
	if (2 * trial->longer > trial->rows && !resolve_extra_cell(search, trial, &out->row_names))
		return false;
	split_header(search, trial->header_at, trial->header_separator);
	out->named = trial->names + out->row_names;
	out->width = MIN(trial->width + out->row_names, CELLS_MAX);
	if (!headings_make(out->headings, &search->header, out->row_names, search->hints,
	                   search->error))
		return false;
	if (out->has_rows)
		take_units(search, trial, out);
	return true;
}

/* Excel reads and writes a first line such as "sep=;". */
static char given_separator(struct bytes sample, const struct hints *hints)
{
	if (!hints->separator && bytes_start_with(sample, bytes_of_string("sep=")) &&
	    line_size(sample) > 5 && strchr("\r\n", sample.data[5]) && sample.data[4] != '"')
		return (char)sample.data[4];
	return hints->separator;
}

bool dialect_find(struct dialect *out, struct bytes sample, const struct hints *hints,
                  struct buf *error)
{
	struct search search = {
		sample, hints, { given_separator(sample, hints) }, 1, .error = error
	};
	struct trial best;

	if (!search.separators[0])
		memcpy(search.separators, separators, sizeof(separators));

	bool found = (hints->columns ? use_columns(&search, &best) : find_header(&search, &best)) &&
	             conclude(&search, &best, out);

	csv_row_free(&search.header);
	csv_row_free(&search.row);
	return found;
}
