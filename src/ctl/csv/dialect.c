/*
 * Finds from a file's start what parts its cells, where its rows begin and what they hold.
 * The table's dimensions are the clue. The header is a line that names them all, and the separator
 * is the one under which most rows have numbers there. The two need not be split alike.
 */
#include "ctl/csv/dialect.h"

#include <ctype.h>

#include "ctl/csv/header.h"
#include "ctl/csv/trial.h"

#define TITLE_LINES_MAX 1000
#define CANDIDATES_MAX  16
#define QUOTE_MAX       60

static const char separators[SEPARATORS_MAX] = { '\t',           ';', ',', '|', SEPARATOR_SPACES,
	                                         SEPARATOR_GAPS, '\0' };

/* Finds the best way to read the file with a header there. False if the line is no header. */
static bool try_header(struct search *search, size_t at, struct trial *best)
{
	bool found = false;

	for (const char *outer = search->separators; *outer; outer++) {
		struct trial header = trial_begin(search, at, *outer);

		if (search->header.misquoted || heading_missing(&search->header, search->hints))
			continue;
		if (!found)
			*best = trial_run(search, header, *outer);
		for (const char *inner = search->separators; *inner; inner++) {
			struct trial trial = trial_run(search, header, *inner);
			int order = trial_compare(&trial, best);

			/* Tabs count as spaces too, but only they can show an empty cell. */
			if (order > 0 || (order == 0 && trial_works(&trial) && *inner == '\t' &&
			                  separator_is_space(best->separator)))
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
	     at += line_size(search_from(search, at)), lines++) {
		for (const char *separator = search->separators; *separator; separator++) {
			struct trial trial = trial_begin(search, at, *separator);
			size_t count = heading_count(&search->header, hints);

			if (count > most && count < hints->dimension_count) {
				most = count;
				nearest = trial;
			}
		}
	}
	search_split_header(search, nearest.header_at, nearest.header_separator);
	if (most == 0)
		search->header.filled = 0;

	struct bytes line = search_from(search, nearest.header_at);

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
	     lines++, at += line_size(search_from(search, at))) {
		if (!try_header(search, at, &trial))
			continue;
		candidates++;
		if (trial_works(&trial) || !trial_works(best))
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
		search_split_header(search, best->header_at, best->header_separator);
	if (found && !header_repeats_name(&search->header))
		return true;
	while (++search->header_lines <= HEADER_LINES_MAX) {
		if (find_header_line(search, &joined) && trial_works(&joined)) {
			*best = joined;
			return true;
		}
	}
	search->header_lines = 1;
	return found || explain_no_header(search);
}

/* With --columns, whatever stands above the first line that could be a row is passed over. */
static void skip_title(struct search *search, struct trial *trial)
{
	for (size_t at = 0; trial_next_row(search, trial, &at); trial->rows_at = at) {
		size_t numbers = row_count_numbers(&search->row);

		if (2 * numbers > search->row.filled ||
		    (numbers > 0 && search->row.count == trial->names))
			break;
	}
	trial->header_at = trial->rows_at;
}

static bool use_columns(struct search *search, struct trial *best)
{
	struct trial given = trial_begin(search, 0, ',');
	const char *missing = heading_missing(&search->header, search->hints);
	bool tied = false;

	if (missing)
		return failure(search->error, "--columns lacks the dimension '%s'", missing);
	given.header_separator = '\0';
	*best = trial_run(search, given, search->separators[0]);
	for (const char *separator = search->separators + 1; *separator; separator++) {
		struct trial trial = trial_run(search, given, *separator);
		int order = trial_compare(&trial, best);
		bool alike =
			separator_is_space(*separator) && isspace((unsigned char)best->separator);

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

static bool conclude(struct search *search, const struct trial *trial, struct dialect *out)
{
	*out = (struct dialect){ .separator = trial->separator,
		                 .header_at = trial->header_at,
		                 .units_at = trial->rows_at,
		                 .rows_at = trial->rows_at,
		                 .has_rows = trial_works(trial),
		                 .exact = trial_is_exact(trial) };
	if (2 * trial->longer > trial->rows && !row_names_resolve(search, trial, &out->row_names))
		return false;
	search_split_header(search, trial->header_at, trial->header_separator);
	out->named = trial->names + out->row_names;
	out->width = MIN(trial->width + out->row_names, CELLS_MAX);
	if (!headings_make(out->headings, &search->header, out->row_names, search->hints,
	                   search->error))
		return false;
	if (out->has_rows)
		units_find(search, trial, out);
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
