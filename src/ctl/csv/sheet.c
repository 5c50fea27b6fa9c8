#include "ctl/csv/sheet.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/units.h"
#include "ctl/csv/decimals.h"
#include "ctl/csv/missing.h"
#include "ctl/csv/pairs.h"

#define WINDOW            (256 * KIB) /* holds any row, and is the sample that the dialect comes from */
#define COLUMN_OVERHEAD   4           /* at most, for the two lengths */
#define QUOTE_MAX         40
#define ROW_NUMBER_DIGITS 9
#define TOTALS_MAX        4 /* with more such rows, the words are data */
#define HEAD_ROWS_MAX     32

struct sheet {
	struct input *input;
	const struct hints *hints;
	struct dialect dialect;
	struct sheet_facts facts;
	uint64_t head[HEAD_ROWS_MAX]; /* hashes of the last lines above the rows */
	size_t head_count;
	bool continued; /* the input no longer has those */

	struct decimals decimals[CELLS_MAX];
	struct magnitudes magnitudes[CELLS_MAX];
	bool nines_shown;
	struct times times;
	struct trend first_trend;
	uint64_t rows, full_rows, misfits, totals;
	uint64_t first,
		falls; /* the last number in the first column, and how often it did not rise */
	bool first_has_data;

	struct csv_row row;
	uint64_t line;
	bool endless; /* the row did not fit the window */
	struct sheet_cell cells[CELLS_MAX];
	struct buf numbers, problem;
};

static struct bytes look(struct input *input)
{
	struct bytes window = input_peek(input, WINDOW);

	return bytes_of(window.data, MIN(window.size, WINDOW));
}

static bool is_table(const struct sheet *sheet)
{
	return sheet->dialect.format == FORMAT_TABLE;
}

/* Files that were joined have their title, header and units more than once. */
static bool repeats_head(const struct sheet *sheet)
{
	uint64_t hash = csv_row_hash(&sheet->row);

	for (size_t i = 0; i < MIN(sheet->head_count, HEAD_ROWS_MAX); i++) {
		if (sheet->head[i] == hash)
			return true;
	}
	return false;
}

/* Takes off the units, and the line's end that a sensor may have sent with its number. */
static void bare_numbers(struct sheet *sheet)
{
	for (size_t i = 0; i < MIN(sheet->row.filled, sheet->dialect.width); i++) {
		const struct heading *heading = &sheet->dialect.headings[i];
		struct bytes *text = &sheet->row.each[i].text;

		if (heading->dimension)
			*text = line_content(*text);
		if (heading->suffix[0] &&
		    bytes_equal(numeral_unit(*text), bytes_of_string(heading->suffix)))
			text->size -= strlen(heading->suffix);
	}
}

static bool read_row(struct sheet *sheet)
{
	struct csv_row *row = &sheet->row;

	for (struct bytes window; (window = look(sheet->input)).size > 0;) {
		size_t size = is_table(sheet) ? csv_row_split(row, window, sheet->dialect.separator)
		                              : pairs_split(row, window, &sheet->dialect);

		sheet->line = input_line(sheet->input);
		sheet->endless = size == WINDOW && (row->filled > 0 || row->misquoted);
		input_skip(sheet->input, size);
		if (is_table(sheet)
		            ? !row_is_filler(row, sheet->dialect.named) && !repeats_head(sheet)
		            : row->filled > 0 || row->misquoted) {
			bare_numbers(sheet);
			return true;
		}
	}
	return false;
}

static void note_head(struct sheet *sheet)
{
	const struct dialect *dialect = &sheet->dialect;
	struct bytes head = bytes_of(look(sheet->input).data, dialect->rows_at);

	for (size_t at = 0, size; at < head.size; at += size) {
		struct bytes rest = bytes_of(head.data + at, head.size - at);
		bool title = at < dialect->header_at;

		size = csv_row_split(&sheet->row,
		                     title ? bytes_of(rest.data, line_size(rest)) : rest,
		                     dialect->separator);
		sheet->head[sheet->head_count++ % HEAD_ROWS_MAX] = csv_row_hash(&sheet->row);
		sheet->facts.title_lines += title;
		sheet->facts.unit_lines += at >= dialect->units_at && sheet->row.filled > 0;
	}
}

void sheet_rewind(struct sheet *sheet)
{
	input_rewind(sheet->input);
	look(sheet->input);
	input_skip(sheet->input, sheet->continued ? 0 : sheet->dialect.rows_at);
	sheet->times.trend = sheet->first_trend;
}

/* A row may leave out its last cells, unless numbers belong there: then it was cut short. */
static bool is_cut_short(const struct sheet *sheet)
{
	const struct dialect *dialect = &sheet->dialect;

	for (size_t i = sheet->row.count; i < dialect->named; i++) {
		const struct decimals *column = &sheet->decimals[i];

		if (dialect->exact || dialect->headings[i].dimension ||
		    2 * column->numbers > sheet->rows)
			return true;
	}
	return false;
}

static bool is_too_long(const struct sheet *sheet)
{
	return sheet->row.filled > sheet->dialect.width || sheet->row.overflowing;
}

static bool is_total(const struct sheet *sheet)
{
	return !sheet->row.each[0].quoted && heading_is_total(sheet->row.each[0].text);
}

/* Row numbers are whole and small, unlike times, and mostly rise, unlike the numbers of sensors. */
static void note_first_cell(struct sheet *sheet, struct bytes text)
{
	char digits[ROW_NUMBER_DIGITS + 1] = "";
	uint64_t number = 0;

	if (text.size <= ROW_NUMBER_DIGITS)
		memcpy(digits, text.data, text.size);
	sheet->first_has_data |= text.size > 0 && !parse_count(digits, &number);
	sheet->falls += number <= sheet->first && sheet->rows > 1;
	sheet->first = number;
}

/* It has no number, and shares names with the header. What follows it would be misread. */
static bool is_other_header(const struct sheet *sheet)
{
	const struct csv_row *row = &sheet->row;
	size_t shared = 0;

	for (size_t i = 0; i < row->filled; i++) {
		if (numeral_examine(row->each[i].text).marks != MARK_NONE)
			return false;
	}
	for (size_t i = 0; i < sheet->dialect.named; i++)
		shared += heading_find(row, sheet->dialect.headings[i].name) != NOWHERE;
	return shared > 1 && !sheet->hints->columns && is_table(sheet);
}

static bool is_marked_missing(const struct sheet *sheet, struct bytes text)
{
	return sheet->hints->missing && missing_is_listed(sheet->hints->missing, text);
}

static bool scan_row(struct sheet *sheet, struct buf *error)
{
	const struct csv_row *row = &sheet->row;

	if (sheet->endless)
		return failure(error, "line %" PRIu64 " is longer than %zu KiB", sheet->line,
		               WINDOW / KIB);
	if (is_other_header(sheet))
		return failure(error,
		               "line %" PRIu64
		               " starts a table with other columns; import each part by itself",
		               sheet->line);
	sheet->rows++;
	sheet->totals += is_total(sheet);
	sheet->full_rows += row->count >= sheet->dialect.named;
	if (row->misquoted || is_too_long(sheet) ||
	    (sheet->dialect.exact && row->count < sheet->dialect.named)) {
		sheet->misfits++;
		return true;
	}
	if (!is_total(sheet))
		note_first_cell(sheet, row->each[0].text);
	for (size_t i = 0; i < row->filled; i++) {
		struct bytes text = cell_trim(row->each[i].text);

		if (is_marked_missing(sheet, text))
			continue;
		decimals_note(&sheet->decimals[i], text, sheet->line);
		magnitudes_note(&sheet->magnitudes[i], text);
	}
	times_note(&sheet->times, row, sheet->line);
	return true;
}

/* Outside a dimension a word such as "NA" stays. It spoils no mean, and may be somebody's text. */
static bool is_missing(struct sheet *sheet, size_t index, struct bytes text)
{
	const struct heading *heading = &sheet->dialect.headings[index];

	if (is_marked_missing(sheet, text) || (heading->dimension && missing_is_word(text)))
		return true;
	if (sheet->hints->missing ||
	    !missing_is_code(&sheet->magnitudes[index], text, sheet->nines_shown))
		return false;
	sheet->facts.coded = heading->name;
	return true;
}

static bool is_reading(const struct sheet *sheet, size_t index, struct bytes text)
{
	uint64_t whole_rows = sheet->full_rows - MIN(sheet->misfits, sheet->full_rows);

	return sheet->dialect.headings[index].dimension ||
	       (magnitudes_are_readings(&sheet->magnitudes[index], whole_rows) &&
	        !times_uses(&sheet->times, index) && numeral_examine(text).marks != MARK_NONE);
}

static bool take_cell(struct sheet *sheet, size_t index, struct sheet_row *out)
{
	const struct heading *heading = &sheet->dialect.headings[index];
	struct bytes text = csv_row_text(&sheet->row, index), trimmed = cell_trim(text);
	size_t start = sheet->numbers.size;

	if (is_missing(sheet, index, trimmed))
		return true;
	if (decimals_rewrite(&sheet->decimals[index], heading, trimmed, &sheet->numbers)) {
		text = bytes_of(sheet->numbers.data + start, sheet->numbers.size - start);
	} else if (heading->dimension) {
		buf_printf(&sheet->problem, ", column %zu (%s): '%.*s' is not a number", index + 1,
		           heading->name, (int)MIN(trimmed.size, QUOTE_MAX),
		           (const char *)trimmed.data);
		return false;
	}
	if (text.size == 0 || !heading->name[0])
		return true;
	out->gap &= !is_reading(sheet, index, trimmed);
	sheet->cells[out->count++] =
		(struct sheet_cell){ heading, is_table(sheet) ? csv_unguard(text) : text };
	return true;
}

static void take_cells(struct sheet *sheet, struct sheet_row *out)
{
	size_t size = 0;

	/* Numbers only shrink, so with this much room the cells may point into it. */
	sheet->numbers.size = 0;
	buf_extend(&sheet->numbers, sheet->row.store.size);
	sheet->numbers.size = 0;
	out->gap = true;
	for (size_t i = 0; i < sheet->dialect.width; i++) {
		if (!take_cell(sheet, i, out))
			return;
	}
	if (!times_read(&sheet->times, &sheet->row, &out->time, &sheet->problem))
		return;
	for (size_t i = 0; i < out->count; i++)
		size += strlen(out->cells[i].heading->name) + out->cells[i].value.size +
		        COLUMN_OVERHEAD;
	if (size > TUPLE_SIZE_MAX || out->count > COLUMNS_MAX)
		buf_printf(&sheet->problem, ": a row may have %zu KiB in %d columns",
		           TUPLE_SIZE_MAX / KIB, COLUMNS_MAX);
}

bool sheet_next(struct sheet *sheet, struct sheet_row *out)
{
	static const char *const malformed[] = {
		[FORMAT_TABLE] = "its quotes do not pair up",
		[FORMAT_JSON] = "it is not one JSON object",
		[FORMAT_INFLUX] = "it is not of the form MEASUREMENT,TAG=VALUE FIELD=VALUE TIME",
	};
	const struct csv_row *row = &sheet->row;
	struct buf *problem = &sheet->problem;

	if (!read_row(sheet))
		return false;
	*out = (struct sheet_row){ .line = sheet->line, .cells = sheet->cells };
	problem->size = 0;
	buf_printf(problem, "line %" PRIu64, sheet->line);

	size_t bare = problem->size;

	if (row->misquoted)
		buf_printf(problem, ": %s", malformed[sheet->dialect.format]);
	else if (row->overflowing && !is_table(sheet))
		buf_printf(problem, ": the file has more than %d names", CELLS_MAX);
	else if (is_too_long(sheet) || is_cut_short(sheet))
		buf_printf(problem, ": it has %zu cell%s, not %zu",
		           is_too_long(sheet) ? row->filled : row->count,
		           row->count == 1 ? "" : "s", sheet->dialect.named);
	else if (is_total(sheet) && sheet->totals <= TOTALS_MAX)
		buf_printf(problem,
		           ": it sums up other rows; if not, put its first cell in quotes");
	else
		take_cells(sheet, out);
	if (problem->size > bare)
		out->problem = (const char *)problem->data;
	return true;
}

/* Where few rows fit, those that do are as likely to be misread as the others. */
static bool check_fit(struct sheet *sheet, struct buf *error)
{
	struct sheet_row row;
	bool doubtful = 2 * sheet->misfits > sheet->rows;

	if (sheet->rows > 0 && sheet->full_rows == 0 && !doubtful)
		return failure(
			error,
			"there are %zu names, but no row has so many cells; " ASK_FOR_COLUMNS,
			sheet->dialect.named);
	sheet_rewind(sheet);
	while (sheet_next(sheet, &row)) {
		if (!row.problem && !row.gap && !doubtful) {
			error->size = 0;
			return true;
		}
		if (row.problem && error->size == 0)
			buf_printf(error, "%s; the first is %s",
			           doubtful ? "most rows do not fit the columns"
			                    : "no row can be read",
			           row.problem);
	}
	return error->size == 0;
}

static bool scan(struct sheet *sheet, struct buf *error)
{
	struct dialect *dialect = &sheet->dialect;

	sheet_rewind(sheet);
	while (read_row(sheet)) {
		if (!scan_row(sheet, error))
			return false;
	}
	for (size_t i = 0; i < dialect->width; i++)
		sheet->nines_shown |= magnitudes_show_nines(&sheet->magnitudes[i]);
	if (!sheet->continued && dialect->headings[0].unnamed && !sheet->first_has_data &&
	    (dialect->row_names || sheet->falls <= sheet->rows / 10)) {
		dialect->headings[0].name[0] = '\0';
		sheet->facts.row_numbers = sheet->decimals[0].cells > 0;
	}
	return decimals_resolve(sheet->decimals, dialect->headings, dialect->width,
	                        dialect->separator, sheet->hints->decimal, error) &&
	       times_resolve(&sheet->times, error);
}

static bool find_dialect(struct dialect *out, struct input *input, const struct hints *hints,
                         struct buf *error)
{
	struct bytes sample = look(input);

	if (sample.size == WINDOW) {
		while (sample.size > 0 && sample.data[sample.size - 1] != '\n' &&
		       sample.data[sample.size - 1] != '\r')
			sample.size--;
	}
	if (sample.size == 0)
		return failure(error,
		               look(input).size > 0 ? "it is not a table of text" : "it is empty");

	enum format format =
		hints->columns || hints->separator ? FORMAT_TABLE : pairs_recognise(sample);

	return format == FORMAT_TABLE ? dialect_find(out, sample, hints, error)
	                              : pairs_find_dialect(out, format, sample, hints, error);
}

bool sheet_has_begun(struct input *input, const struct hints *hints)
{
	struct dialect *dialect = mem_alloc(sizeof(*dialect));
	struct buf error = { 0 };
	bool begun = find_dialect(dialect, input, hints, &error) && dialect->has_rows;

	free(dialect);
	buf_free(&error);
	return begun;
}

static bool examine(struct sheet *sheet, struct buf *error)
{
	struct dialect *dialect = &sheet->dialect;

	if (!find_dialect(dialect, sheet->input, sheet->hints, error))
		return false;
	note_head(sheet);
	return times_init(&sheet->times, dialect,
	                  bytes_of(look(sheet->input).data, dialect->header_at), sheet->hints,
	                  error) &&
	       scan(sheet, error) && check_fit(sheet, error);
}

struct sheet *sheet_open(struct input *input, const struct hints *hints, struct buf *error)
{
	struct sheet *sheet = mem_alloc(sizeof(*sheet));

	sheet->input = input;
	sheet->hints = hints;
	if (!examine(sheet, error)) {
		sheet_close(sheet);
		return NULL;
	}
	sheet_rewind(sheet);
	return sheet;
}

bool sheet_continue(struct sheet *sheet, struct buf *error)
{
	sheet->continued = true;
	sheet->first_trend = sheet->times.trend;

	bool good = scan(sheet, error);

	sheet_rewind(sheet);
	return good;
}

void sheet_close(struct sheet *sheet)
{
	csv_row_free(&sheet->row);
	buf_free(&sheet->numbers);
	buf_free(&sheet->problem);
	free(sheet);
}

struct sheet_facts sheet_facts(const struct sheet *sheet)
{
	struct sheet_facts facts = sheet->facts;

	for (size_t i = sheet->dialect.width; i-- > 0;) {
		if (sheet->decimals[i].left_in_doubt)
			facts.doubtful = sheet->dialect.headings[i].name;
		if (sheet->dialect.headings[i].numbered)
			facts.numbered = sheet->dialect.headings[i].name;
	}
	if (sheet->times.rivals)
		facts.time = sheet->dialect.headings[sheet->times.columns[0]].name;
	facts.unread = sheet->times.unread;
	facts.dated = sheet->times.count > 0;
	return facts;
}
