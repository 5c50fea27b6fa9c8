/* The targets that read text: files to import, settings, and both directions of the socket. */
#include <stdlib.h>

#include "base/memory.h"
#include "base/textfile.h"
#include "ctl/csv/sheet.h"
#include "ctl/import/backup.h"
#include "daemon/commands/pattern.h"
#include "daemon/config/settings.h"
#include "resp/parser.h"
#include "resp/reply.h"
#include "store/record.h"
#include "targets.h"

#define PATTERN_BYTES_MAX 1024

static void check_row(const struct sheet_row *row, const struct hints *hints)
{
	size_t dimensions = 0;

	for (const struct sheet_cell *cell = row->cells; cell < row->cells + row->count; cell++) {
		REQUIRE(cell->value.size > 0);
		REQUIRE(column_name_is_valid(bytes_of_string(cell->heading->name)));
		REQUIRE(!cell->heading->dimension || numeral_is_plain(cell->value));
		dimensions += cell->heading->dimension;
	}
	REQUIRE(dimensions <= hints->dimension_count);
}

static bool read_sheet(struct input *input, const char *columns)
{
	const struct hints hints = { (const char *const[]){ "temp", "hum" }, 2,
		                     .columns = columns };
	struct buf error = { 0 };
	bool any = false;

	input_rewind(input);

	struct sheet *sheet = sheet_open(input, &hints, &error);

	REQUIRE(!sheet == (error.size > 0));
	for (struct sheet_row row; sheet && sheet_next(sheet, &row); any |= !row.problem) {
		if (!row.problem)
			check_row(&row, &hints);
	}
	if (sheet)
		sheet_close(sheet);
	buf_free(&error);
	return any;
}

static bool read_backup(struct input *input)
{
	struct entry entry = { 0 };
	bool any = false;

	while (backup_next(input, &entry)) {
		any |= entry.problem.size == 0;
		REQUIRE(entry.problem.size > 0 ||
		        (entry.key.size <= KEY_MAX && entry.value.size <= VALUE_MAX));
	}
	entry_free(&entry);
	return any;
}

bool fuzz_import(struct bytes text)
{
	if (text.size == 0)
		return false;

	FILE *file = fmemopen((void *)text.data, text.size, "r");
	struct buf error = { 0 };
	struct input *input = input_open(file, NULL, &error);
	bool any = false;

	REQUIRE(!input == (error.size > 0));
	if (input && backup_recognise(input, true))
		any = read_backup(input);
	else if (input)
		any = read_sheet(input, NULL) || read_sheet(input, "-,temp,hum");
	if (input)
		input_close(input);
	fclose(file);
	buf_free(&error);
	return any;
}

bool fuzz_config(struct bytes raw)
{
	static struct settings settings;
	struct buf text = { 0 }, error = { 0 };
	bool good = text_decode(raw, &text);

	if (good) {
		settings_default(&settings);
		good = settings_parse_text(&settings, "dcsd.conf", (char *)text.data, &error);
		REQUIRE(good == (error.size == 0));
		REQUIRE(settings.interfaces.count <= LINKS_MAX);
	}
	buf_free(&text);
	buf_free(&error);
	return good;
}

/* As KEYS and SCAN use them. */
static void match_words(const struct parsed *parsed)
{
	struct bytes pattern = parsed->args[parsed->count - 1];
	struct buf prefix = { 0 };

	if (pattern.size > PATTERN_BYTES_MAX || parsed->args[0].size > KEY_MAX)
		return;
	pattern_prefix(pattern, &prefix);
	if (pattern_matches(pattern, parsed->args[0]))
		REQUIRE(bytes_start_with(parsed->args[0], buf_bytes(&prefix)));
	buf_free(&prefix);
}

static bool read_requests(struct bytes input)
{
	static struct parsed parsed;
	struct parser parser = { 0 };
	enum parse_status verdict;
	bool any = false;

	while ((verdict = parse_request(&parser, input, &parsed)) != PARSE_MORE &&
	       verdict != PARSE_MALFORMED) {
		REQUIRE(parsed.used > 0 && parsed.used <= input.size);
		if (verdict == PARSE_REQUEST) {
			REQUIRE(parsed.count > 0 && parsed.count <= REQUEST_ARGS_MAX);
			match_words(&parsed);
			any = true;
		}
		input = bytes_of(input.data + parsed.used, input.size - parsed.used);
	}
	buf_free(&parsed.unquoted);
	return any;
}

static bool read_replies(struct bytes input)
{
	bool any = false;

	for (struct reply reply, element; reply_parse(&input, &reply) == REPLY_WHOLE; any = true) {
		reply_real(reply_field(reply, "distance"));
		while (reply_next(&reply, &element))
			continue;
		REQUIRE(reply.type != REPLY_ARRAY || reply.bytes.size == 0);
	}
	return any;
}

bool fuzz_resp(struct bytes input)
{
	bool requests = read_requests(input);

	return read_replies(input) || requests;
}
