/* import. A file that starts like JSON is a backup, and any other is a table of text. */
#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <strings.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/cursor.h"
#include "base/memory.h"
#include "base/units.h"
#include "ctl/import/upload.h"
#include "row/space.h"

/* One reply may stand for hundreds of writes over slow radios. */
#define BATCH_TIMEOUT (5 * MINUTE)

#define SPOOL_MAX (UINT64_C(1) << 30)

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

static const char *file_name(const struct context *context)
{
	const char *path = context->arguments.words[1];

	return strcmp(path, "-") == 0 ? "standard input" : path;
}

static _Noreturn void refuse(const struct context *context, const char *cause)
{
	fail(EXIT_USAGE, "nothing was imported from %s: %s", file_name(context), cause);
}

static FILE *open_temporary(void)
{
	const char *folder = getenv("TMPDIR");
	struct buf path = { 0 };

	buf_printf(&path, "%s/dcsctl-XXXXXX", folder && *folder ? folder : "/tmp");

	int fd = mkstemp((char *)path.data);
	FILE *file = fd >= 0 ? fdopen(fd, "w+") : NULL;

	if (!file)
		fail(EXIT_USAGE, "cannot make %s: %s; set $TMPDIR", (char *)path.data,
		     strerror(errno));
	unlink((char *)path.data);
	buf_free(&path);
	return file;
}

/* A pipe may never end, and on a router the temporary folder is RAM. */
static uint64_t spool_limit(FILE *copy)
{
	struct statvfs disk;

	/* Some file systems, such as ramfs, report no size. */
	if (fstatvfs(fileno(copy), &disk) != 0 || disk.f_blocks == 0)
		return SPOOL_MAX;
	return MIN((uint64_t)disk.f_bavail * disk.f_frsize / 2, SPOOL_MAX);
}

/* A file is read more than once, so what comes through a pipe must be kept. */
static FILE *spool(const struct context *context, FILE *pipe)
{
	FILE *copy = open_temporary();
	uint64_t limit = spool_limit(copy), total = 0;
	char block[BUFSIZ], text[UNITS_TEXT_MAX];

	for (size_t size; !ferror(copy) && (size = fread(block, 1, sizeof(block), pipe)) > 0;) {
		total += size;
		if (total > limit)
			fail(EXIT_NO_ROOM,
			     "nothing was imported from %s: it has not ended after %s, which is "
			     "%s; "
			     "import a file%s",
			     file_name(context), format_size(text, limit),
			     limit == SPOOL_MAX ? "the limit for a pipe"
			                        : "half the room for temporary files",
			     limit == SPOOL_MAX ? "" : ", or set $TMPDIR");
		fwrite(block, 1, size, copy);
	}
	if (ferror(pipe))
		refuse(context, strerror(errno));
	if (ferror(copy) || fflush(copy) != 0)
		fail(EXIT_NO_ROOM, "cannot keep %s in a temporary file: %s; set $TMPDIR",
		     file_name(context), strerror(errno));
	fclose(pipe);
	return copy;
}

static FILE *open_file(const struct context *context)
{
	const char *path = context->arguments.words[1];
	FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
	struct stat about;

	if (!file || fstat(fileno(file), &about) != 0)
		refuse(context, strerror(errno));
	return S_ISREG(about.st_mode) && ftello(file) == 0 ? file : spool(context, file);
}

static void report_facts(struct sheet_facts facts)
{
	if (facts.title_lines == 1)
		remark("line 1 stands above the table, and is left out");
	else if (facts.title_lines > 1)
		remark("lines 1-%" PRIu64 " stand above the table, and are left out",
		       facts.title_lines);
	if (facts.row_numbers)
		remark("the first column has no name and numbers the rows, so it is left out");
	if (facts.doubtful)
		remark("in the column '%s' a mark could part decimals or thousands, so its numbers "
		       "are stored as written; --decimal settles it",
		       facts.doubtful);
}

static struct bytes pack(const struct sheet_row *row, struct buf *words)
{
	words->size = 0;
	for (size_t i = 0; i < row->count; i++)
		row_put(words, bytes_of_string(row->cells[i].heading->name), row->cells[i].value);
	return buf_bytes(words);
}

/* What tells a file's rows from those that the table has. */
struct fingerprint {
	uint64_t count, sum;
	uint64_t timed; /* rows with a timestamp */
	char first[17]; /* the hash of the first good row, or empty if that has a timestamp */
	bool late;      /* bad rows came before it */
};

static struct fingerprint take_fingerprint(struct sheet *sheet, struct buf *words)
{
	struct fingerprint print = { 0 };

	for (struct sheet_row row; sheet_next(sheet, &row);) {
		print.late |= row.problem && print.count == 0;
		if (row.problem)
			continue;

		uint64_t hash = row_hash(pack(&row, words));

		print.sum += hash;
		print.timed += row_has_timestamp(&row);
		if (print.count++ == 0 && print.timed == 0)
			snprintf(print.first, sizeof(print.first), "%016" PRIx64, hash);
	}
	sheet_rewind(sheet);
	return print;
}

/* Two logs may well start alike, so what the first row has decided is not left unsaid. */
static void report_first_row(struct upload *upload, const struct fingerprint *print,
                             uint64_t before)
{
	uint64_t after = upload_count_table(upload), added = after - MIN(before, after);

	if (before > 0 && added < print->count)
		remark("only %" PRIu64 " of %" PRIu64 " rows are new, as an earlier file began "
		       "with the same row; if that was another log, give each its own --source",
		       added, print->count);
	if (print->late && print->timed == 0)
		remark("a file without times is known by its first good row; if you mend a line "
		       "above that, import it again with --source %s",
		       print->first);
}

/*
 * Without a timestamp, equal rows of two files are two readings. A file is then known by its first
 * row, which stays as it grows or is saved again; or by being all that the table has, as an export
 * is.
 */
static void upload_rows(struct upload *upload, struct sheet *sheet)
{
	struct buf words = { 0 };
	struct fingerprint print = take_fingerprint(sheet, &words);
	const char *given = upload->context->arguments.flags[FLAG_SOURCE];
	uint64_t before = given ? 0 : upload_count_table(upload);
	bool known =
		before > 0 && before == print.count && upload_is_whole_table(upload, print.sum);

	for (struct sheet_row row; sheet_next(sheet, &row);) {
		if (row.problem) {
			upload_reject(upload, row.problem);
		} else if (known) {
			upload->stored++;
		} else {
			upload->source = !given && !row_has_timestamp(&row) ? print.first : given;
			upload_row(upload, pack(&row, &words), 0);
		}
	}
	if (known)
		remark("the table has just these rows already");
	else if (!given && print.first[0])
		report_first_row(upload, &print, before);
	upload->source = NULL;
	buf_free(&words);
}

static void upload_sheet(struct upload *upload, const struct hints *hints)
{
	struct buf error = { 0 };
	struct sheet *sheet = sheet_open(upload->input, hints, &error);

	if (!sheet)
		refuse(upload->context, (const char *)error.data);
	report_facts(sheet_facts(sheet));
	upload_rows(upload, sheet);
	sheet_close(sheet);
	buf_free(&error);
}

static void import_sheet(struct upload *upload, struct reply definition, struct hints hints)
{
	const char *table = upload->context->arguments.words[0];
	struct reply dimensions = reply_field(definition, "dimensions"), dimension;
	char *names[DIMENSIONS_MAX];

	if (input_peek(upload->input, 1).size == 0)
		refuse(upload->context, "it is empty");
	if (definition.type == REPLY_NIL)
		fail(EXIT_NOT_FOUND,
		     "%s is no backup, and there is no table '%s' for its rows; make one with "
		     "'dcsctl table create %s --dim COLUMN:MIN:MAX'",
		     file_name(upload->context), table, table);
	while (hints.dimension_count < DIMENSIONS_MAX && reply_next(&dimensions, &dimension)) {
		struct bytes name = reply_field(dimension, "name").bytes;

		names[hints.dimension_count++] = mem_copy(name.data, name.size);
	}
	if (hints.dimension_count == 0)
		refuse(upload->context, "it is not the JSON Lines of a backup, and only a range "
		                        "table takes other files");
	hints.dimensions = (const char *const *)names;
	upload_sheet(upload, &hints);
	for (size_t i = 0; i < hints.dimension_count; i++)
		free(names[i]);
}

static void create_table(struct context *context, struct bytes options)
{
	struct connection *connection = &context->connection;

	connection_word(connection, "DCS.TABLE");
	connection_word(connection, "CREATE");
	connection_bytes(connection, arguments_table(&context->arguments));
	for (struct cursor in = cursor_of(options); cursor_more(&in);)
		connection_bytes(connection, cursor_blob(&in, SIZE_MAX));
	connection_ask(connection);
}

/* The daemon would refuse it too, however often the import were run. */
static const char *mismatch(const struct entry *entry, struct reply definition)
{
	if (entry->kind == ENTRY_TABLE || !reply_field(definition, "declared").integer)
		return NULL;
	if (table_has_placement(definition, "range"))
		return entry->kind == ENTRY_ROW ? NULL : "a range table holds only rows";
	if (entry->kind == ENTRY_ROW)
		return "only a range table holds rows";
	if (entry->kind == ENTRY_EVENT && table_has_placement(definition, "gossip"))
		return "a gossip table holds no events";
	return NULL;
}

/* A table that has been declared keeps its options. */
static void restore(struct upload *upload, struct reply definition)
{
	bool may_create = !reply_field(definition, "declared").integer;
	struct entry entry = { 0 };

	if (table_has_placement(definition, "range"))
		upload_only_missing(upload);
	for (; backup_next(upload->input, &entry); may_create = false) {
		if (entry.problem.size == 0 && mismatch(&entry, definition))
			buf_printf(&entry.problem,
			           "line %" PRIu64 ": %s; import the backup under a new name",
			           entry.line, mismatch(&entry, definition));
		if (entry.problem.size > 0)
			upload_reject(upload, (const char *)entry.problem.data);
		else if (entry.kind == ENTRY_ROW)
			upload_row(upload, buf_bytes(&entry.words), entry.ttl_ms);
		else if (entry.kind != ENTRY_TABLE)
			upload_record(upload, &entry);
		else if (may_create && entry.words.size > 0)
			create_table(upload->context, buf_bytes(&entry.words));
	}
	entry_free(&entry);
}

static enum exit_status report(const struct upload *upload)
{
	if (upload->context->output.json)
		printf("{\"imported\":%" PRIu64 ",\"rejected\":%" PRIu64 "}\n", upload->stored,
		       upload->rejected);
	else if (upload->rejected > 0)
		printf("imported %" PRIu64 ", rejected %" PRIu64 "\n", upload->stored,
		       upload->rejected);
	else
		printf("imported %" PRIu64 "\n", upload->stored);
	if (input_failed(upload->input))
		fail(EXIT_USAGE, "%s could not be read beyond line %" PRIu64,
		     file_name(upload->context), input_line(upload->input));
	return upload->rejected > 0 ? EXIT_USAGE : EXIT_DONE;
}

enum exit_status do_import(struct context *context)
{
	progress_enable(0, 100 * MILLISECOND, 2 * SECOND);

	const char *const *flags = context->arguments.flags;
	const struct hints hints = { .columns = flags[FLAG_COLUMNS],
		                     .separator = parse_separator(flags[FLAG_SEPARATOR]),
		                     .decimal = parse_decimal(flags[FLAG_DECIMAL]) };
	struct buf error = { 0 }, store = { 0 };

	arguments_ttl(&context->arguments);
	if (!flags[FLAG_TIMEOUT])
		context->connection.timeout = BATCH_TIMEOUT;
	setlocale(LC_CTYPE, "C.UTF-8");

	FILE *file = open_file(context);
	struct upload upload = { .context = context,
		                 .input = input_open(file, flags[FLAG_ENCODING], &error) };

	if (!upload.input)
		refuse(context, (const char *)error.data);
	if (input_guess(upload.input))
		remark("it is not UTF-8, so it is read as %s; --encoding names another",
		       input_guess(upload.input));
	if (backup_recognise(upload.input))
		restore(&upload, table_find(context, &store));
	else
		import_sheet(&upload, table_find(context, &store), hints);
	upload_finish(&upload);

	enum exit_status status = report(&upload);

	input_close(upload.input);
	fclose(file);
	buf_free(&store);
	return status;
}
