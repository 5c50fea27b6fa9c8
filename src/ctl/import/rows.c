/* Stores the rows of a file, and tells what was made of it. */
#include <inttypes.h>
#include <sodium.h>

#include "ctl/import/upload.h"

/* Of a pipe that may run for years, so many rows are remembered. */
#define LIVE_ROWS_REMEMBERED 65536

#define SOURCE_SIZE 17

/* What tells a file's rows from those that the table has. */
struct fingerprint {
	uint64_t count, sum;
	uint64_t timed;          /* rows with a timestamp */
	char first[SOURCE_SIZE]; /* the hash of the first good row, or empty if that has a timestamp
	                          */
	bool late;               /* bad rows came before it */
};

struct rows {
	struct upload *upload;
	struct sheet *sheet;
	struct sheet_facts told;
	struct fingerprint print;
	const char *given; /* by --source */
	bool known;        /* the table has just these rows */
	uint64_t remembered, timeless;
	msec_t last_time;
	struct buf words;
};

static void report_facts(struct rows *rows)
{
	struct sheet_facts facts = sheet_facts(rows->sheet), *told = &rows->told;

	if (facts.title_lines == 1 && !told->title_lines)
		remark("line 1 stands above the table, and is left out");
	else if (facts.title_lines > told->title_lines)
		remark("lines 1-%" PRIu64 " stand above the table, and are left out",
		       facts.title_lines);
	if (facts.unit_lines > told->unit_lines)
		remark("what stands between the names and the first row, such as units, is left "
		       "out");
	if (facts.row_numbers && !told->row_numbers)
		remark("the first column has no name and numbers the rows, so it is left out");
	if (facts.doubtful && !told->doubtful)
		remark("in the column '%s' a mark could part decimals or thousands, so its numbers "
		       "are stored as written; --decimal settles it",
		       facts.doubtful);
	if (facts.numbered && !told->numbered)
		remark("a table ignores case, and names that would be the same get a number, as in "
		       "'%s'",
		       facts.numbered);
	if (facts.coded && !told->coded)
		remark("in the column '%s' a number such as -9999 is taken for a missing reading; "
		       "--missing names the marks, and --missing '' keeps all numbers",
		       facts.coded);
	if (facts.time && !told->time)
		remark("times come from the column '%s'; --time names another", facts.time);
	if (facts.unread && !told->unread)
		remark("no %s were found in the column '%s', so the rows get %s",
		       facts.dated ? "times of day" : "dates", facts.unread,
		       facts.dated ? "midnight" : "the present time");
	*told = facts;
}

static struct bytes pack(struct rows *rows, const struct sheet_row *row)
{
	rows->words.size = 0;
	for (const struct sheet_cell *cell = row->cells; cell < row->cells + row->count; cell++)
		row_put(&rows->words, bytes_of_string(cell->heading->name), cell->value);
	return buf_bytes(&rows->words);
}

static void name_source(struct fingerprint *print, uint64_t hash)
{
	snprintf(print->first, sizeof(print->first), "%016" PRIx64, hash);
}

static void take_fingerprint(struct rows *rows)
{
	struct fingerprint *print = &rows->print;

	for (struct sheet_row row; sheet_next(rows->sheet, &row);) {
		print->late |= row.problem && print->count == 0;
		if (row.problem || row.gap)
			continue;

		uint64_t hash = row_hash(pack(rows, &row));

		print->sum += hash;
		print->timed += row_has_timestamp(&row);
		if (print->count++ == 0 && print->timed == 0)
			name_source(print, hash);
	}
	sheet_rewind(rows->sheet);
}

/* A live row without a time is a new reading, whatever an earlier run has stored. */
static void renew_source(struct rows *rows)
{
	uint64_t random;

	randombytes_buf(&random, sizeof(random));
	name_source(&rows->print, random);
	upload_forget(rows->upload);
	rows->remembered = 0;
}

static void store(struct rows *rows, const struct sheet_row *row)
{
	struct upload *upload = rows->upload;
	bool timed = row_has_timestamp(row);

	if (upload->pipe.live && rows->remembered >= LIVE_ROWS_REMEMBERED &&
	    (timed ? row->time.at.ms != rows->last_time : !rows->given))
		renew_source(rows);
	rows->remembered++;
	rows->last_time = row->time.at.ms;
	rows->timeless += row->time.at.kind == TIME_NONE;
	upload->source = !rows->given && !timed ? rows->print.first : rows->given;
	upload_row(upload, pack(rows, row), row->time.at, 0);
}

static void store_part(struct rows *rows)
{
	struct upload *upload = rows->upload;

	report_facts(rows);
	for (struct sheet_row row; sheet_next(rows->sheet, &row);) {
		if (row.problem)
			upload_reject(upload, row.problem);
		else if (row.gap)
			upload->gaps++;
		else if (rows->known)
			upload->stored++;
		else
			store(rows, &row);
	}
	report_facts(rows);
}

/* Two logs may well share a row, so what was taken for the same is not left unsaid. */
static void report_overlap(struct rows *rows, uint64_t before)
{
	const struct fingerprint *print = &rows->print;
	uint64_t after = before > 0 ? upload_count_table(rows->upload) : UINT64_MAX;
	uint64_t added = after - MIN(before, after);

	if (added < rows->upload->stored)
		remark("only %" PRIu64 " of %" PRIu64 " rows are new, as %s; if that was another "
		       "log, give each its own --source",
		       added, rows->upload->stored,
		       print->first[0] ? "an earlier file began with the same row"
		                       : "the table had the others already, with the same times");
	if (print->late && print->first[0] && print->timed == 0)
		remark("a file without times is known by its first good row; if you mend a line "
		       "above that, import it again with --source %s",
		       print->first);
}

/*
 * Without a timestamp, equal rows of two files are two readings. A file is then known by its first
 * row, which stays as it grows or is saved again; or by being all that the table has, as an export
 * is.
 */
void upload_sheet(struct upload *upload, const struct hints *hints)
{
	struct buf error = { 0 };
	struct rows rows = { upload, sheet_open(upload->input, hints, &error),
		             .given = upload->context->arguments.flags[FLAG_SOURCE] };
	bool compares = !rows.given && !upload->pipe.live;

	if (!rows.sheet)
		upload_refuse(upload, (const char *)error.data);
	if (upload->pipe.live)
		renew_source(&rows);
	else
		take_fingerprint(&rows);

	uint64_t before = compares ? upload_count_table(upload) : 0;

	rows.known = before > 0 && before == rows.print.count && upload->pipe.ended &&
	             upload_is_whole_table(upload, rows.print.sum);
	for (store_part(&rows); upload_advance(upload); store_part(&rows)) {
		if (!sheet_continue(rows.sheet, &error))
			upload_refuse(upload, (const char *)error.data);
	}
	if (rows.known)
		remark("the table has just these rows already");
	else if (compares)
		report_overlap(&rows, before);
	if (rows.timeless > 0)
		remark("the time is missing in %" PRIu64
		       " of the rows, which are stored without one",
		       rows.timeless);
	upload->source = NULL;
	sheet_close(rows.sheet);
	buf_free(&rows.words);
	buf_free(&error);
}
