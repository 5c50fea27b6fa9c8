/* import. A file is a backup, as export writes it, or else the rows of a range table. */
#include <inttypes.h>
#include <locale.h>
#include <strings.h>

#include "base/cursor.h"
#include "base/memory.h"
#include "ctl/import/upload.h"
#include "row/space.h"

/* Of a pipe, before its first row. */
#define HEAD_LINES_MAX 50
#define HEAD_BYTES_MAX (64 * KIB)

static char parse_separator(const char *word)
{
	static const struct {
		const char *word;
		char separator;
	} words[] = { { "tab", '\t' },
		      { "\\t", '\t' },
		      { "space", SEPARATOR_SPACES },
		      { "comma", ',' },
		      { "semicolon", ';' } };

	if (!word)
		return '\0';
	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (strcasecmp(word, words[i].word) == 0)
			return words[i].separator;
	}
	if (strlen(word) != 1 || strchr("\"\r\n", word[0]))
		fail(EXIT_USAGE, "--separator needs one character, tab or space, not '%s'", word);
	return word[0];
}

static enum marks parse_decimal(const char *word)
{
	if (!word)
		return MARK_NONE;
	if (strcasecmp(word, "point") == 0 || strcmp(word, ".") == 0)
		return MARK_POINT;
	if (strcasecmp(word, "comma") == 0 || strcmp(word, ",") == 0)
		return MARK_COMMA;
	fail(EXIT_USAGE, "--decimal needs point or comma, not '%s'", word);
}

static enum date_orders parse_date_order(const char *word)
{
	static const char *const words[] = { "ymd", "dmy", "mdy" };

	for (size_t i = 0; word && i < COUNT_OF(words); i++) {
		if (strcasecmp(word, words[i]) == 0)
			return (enum date_orders)(ORDER_YMD << i);
	}
	if (word)
		fail(EXIT_USAGE, "--date-order needs dmy, mdy or ymd, not '%s'", word);
	return ORDER_NONE;
}

static void open_input(struct upload *upload)
{
	const char *encoding = upload->context->arguments.flags[FLAG_ENCODING];
	struct buf error = { 0 };

	upload->input = input_open(upload->pipe.file, encoding, &error);
	if (!upload->input)
		upload_refuse(upload, (const char *)error.data);
}

static void report_encoding(const struct upload *upload)
{
	if (input_guess(upload->input))
		remark("it is not UTF-8, so it is read as %s; --encoding names another",
		       input_guess(upload->input));
}

static size_t count_lines(struct input *input)
{
	struct cursor in = cursor_of(input_peek(input, HEAD_BYTES_MAX));
	size_t count = 0;

	for (; cursor_more(&in); count++)
		cursor_take(&in, line_size(in.rest));
	return count;
}

/* A logger may send its header long before its first reading, and the layout shows only in both. */
static void await_first_row(struct upload *upload, const struct hints *hints)
{
	while (!upload->pipe.ended && upload->pipe.size < HEAD_BYTES_MAX &&
	       count_lines(upload->input) < HEAD_LINES_MAX &&
	       !sheet_has_begun(upload->input, hints)) {
		pipe_extend(&upload->pipe);
		input_close(upload->input);
		open_input(upload);
	}
}

static void import_sheet(struct upload *upload, struct reply definition, struct hints hints)
{
	const char *table = upload->context->arguments.words[0];
	struct reply dimensions = reply_field(definition, "dimensions"), dimension;
	char *names[DIMENSIONS_MAX];

	if (input_peek(upload->input, 1).size == 0)
		upload_refuse(upload, "it is empty");
	if (definition.type == REPLY_NIL)
		fail(EXIT_NOT_FOUND,
		     "%s is not what 'dcsctl export' writes, and there is no table '%s' for its "
		     "rows; make one with 'dcsctl table create %s --dim COLUMN:MIN:MAX'",
		     upload->pipe.name, table, table);
	while (hints.dimension_count < DIMENSIONS_MAX && reply_next(&dimensions, &dimension)) {
		struct bytes name = reply_field(dimension, "name").bytes;

		names[hints.dimension_count++] = mem_copy(name.data, name.size);
	}
	if (hints.dimension_count == 0)
		upload_refuse(upload, "it is not the JSON Lines of a backup, and only a range "
		                      "table takes other files");
	hints.dimensions = (const char *const *)names;
	await_first_row(upload, &hints);
	report_encoding(upload);
	upload_sheet(upload, &hints);
	for (size_t i = 0; i < hints.dimension_count; i++)
		free(names[i]);
}

static bool next_entry(struct upload *upload, struct entry *entry)
{
	while (!backup_next(upload->input, entry)) {
		if (!upload_advance(upload))
			return false;
	}
	return true;
}

static void import_backup(struct upload *upload, struct reply definition)
{
	struct entry entry = { 0 };

	if (table_has_placement(definition, "range"))
		upload_only_missing(upload);
	report_encoding(upload);
	for (bool first = true; next_entry(upload, &entry); first = false) {
		if (entry.problem.size > 0 || entry.kind < ENTRY_TABLE)
			upload_entry(upload, &entry, definition);
		else if (first)
			upload_declare(upload, &entry, definition);
	}
	entry_free(&entry);
}

static enum exit_status report(const struct upload *upload)
{
	if (upload->context->output.json)
		printf("{\"imported\":%" PRIu64 ",\"rejected\":%" PRIu64 ",\"gaps\":%" PRIu64 "}\n",
		       upload->stored, upload->rejected, upload->gaps);
	else if (upload->rejected > 0)
		printf("imported %" PRIu64 ", rejected %" PRIu64 "\n", upload->stored,
		       upload->rejected);
	else
		printf("imported %" PRIu64 "\n", upload->stored);
	if (upload->gaps > 0)
		remark("%" PRIu64 " %s no reading, and %s left out", upload->gaps,
		       upload->gaps == 1 ? "row is a gap with" : "rows are gaps with",
		       upload->gaps == 1 ? "is" : "are");
	if (input_failed(upload->input))
		fail(EXIT_USAGE, "%s could not be read beyond line %" PRIu64, upload->pipe.name,
		     input_line(upload->input));
	return upload->rejected > 0 ? EXIT_USAGE : EXIT_DONE;
}

enum exit_status do_import(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	const struct hints hints = { .columns = flags[FLAG_COLUMNS],
		                     .separator = parse_separator(flags[FLAG_SEPARATOR]),
		                     .decimal = parse_decimal(flags[FLAG_DECIMAL]),
		                     .time = flags[FLAG_TIME],
		                     .zone = flags[FLAG_ZONE],
		                     .date_order = parse_date_order(flags[FLAG_DATE_ORDER]),
		                     .missing = flags[FLAG_MISSING] };
	struct upload upload;
	struct buf store = { 0 };

	arguments_ttl(&context->arguments);
	setlocale(LC_CTYPE, "C.UTF-8");

	upload_begin(&upload, context, context->arguments.words[1]);
	upload.table = arguments_table(&context->arguments);
	open_input(&upload);
	if (backup_is_sealed(upload.input))
		upload_refuse(&upload, "it is a backup of every table; use 'dcsctl restore'");

	struct reply definition = table_find(context, &store);

	upload.times = time_support(&context->connection);
	if (backup_recognise(upload.input, table_has_placement(definition, "range")))
		import_backup(&upload, definition);
	else
		import_sheet(&upload, definition, hints);
	upload_flush(&upload);
	progress_clear();

	enum exit_status status = report(&upload);

	upload_end(&upload);
	buf_free(&store);
	return status;
}
