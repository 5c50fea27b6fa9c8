#include "ctl/csv/row.h"

#include <ctype.h>

#include "base/hash.h"
#include "ctl/csv/input.h"

#define END (-1)

struct splitter {
	struct bytes text;
	size_t at;
	char separator;
	bool quoting;
	struct csv_row *cells;
};

static size_t padding_size(const uint8_t *at, size_t room, bool backwards)
{
	static const char *const wide[] = { "\xc2\xa0", UTF8_BOM };
	uint8_t byte = backwards ? at[-1] : at[0];

	if (byte < 0x80)
		return byte == ' ' || byte == '\t' || byte == '\0' || byte == 0x1a;
	for (size_t i = 0; i < COUNT_OF(wide); i++) {
		size_t size = strlen(wide[i]);

		if (size <= room && memcmp(backwards ? at - size : at, wide[i], size) == 0)
			return size;
	}
	return 0;
}

struct bytes cell_trim(struct bytes text)
{
	size_t size;

	while (text.size > 0 && (size = padding_size(text.data, text.size, false)) > 0)
		text = bytes_of(text.data + size, text.size - size);
	while (text.size > 0 && (size = padding_size(text.data + text.size, text.size, true)) > 0)
		text.size -= size;
	return text;
}

static int look(const struct splitter *splitter, size_t ahead)
{
	size_t at = splitter->at + ahead;

	return at < splitter->text.size ? splitter->text.data[at] : END;
}

static bool ends_line(int byte)
{
	return byte == END || byte == '\n' || byte == '\r';
}

static bool ends_cell(const struct splitter *splitter, size_t ahead)
{
	int byte = look(splitter, ahead), next = look(splitter, ahead + 1);

	if (ends_line(byte))
		return true;
	if (!separator_is_space(splitter->separator))
		return byte == (uint8_t)splitter->separator;
	if (byte == ' ' && splitter->separator == SEPARATOR_GAPS)
		return next == ' ' || next == '\t';
	return byte == ' ' || byte == '\t';
}

static void skip_padding(struct splitter *splitter)
{
	while (splitter->at < splitter->text.size &&
	       (separator_is_space(splitter->separator) || !ends_cell(splitter, 0))) {
		size_t size = padding_size(splitter->text.data + splitter->at,
		                           splitter->text.size - splitter->at, false);

		if (size == 0)
			return;
		splitter->at += size;
	}
}

static void add_cell(struct csv_row *cells, struct bytes text, bool quoted)
{
	if (cells->count == CELLS_MAX) {
		cells->overflowing |= text.size > 0;
		return;
	}
	cells->each[cells->count++] = (struct csv_cell){ text, quoted };
	if (text.size > 0)
		cells->filled = cells->count;
}

/* The store has room for the whole text, so cells may point into it. */
static bool take_quoted(struct splitter *splitter)
{
	struct buf *store = &splitter->cells->store;
	size_t start = store->size;

	for (splitter->at++; look(splitter, 0) != '"' || look(splitter, 1) == '"'; splitter->at++) {
		if (look(splitter, 0) == END)
			return false;
		splitter->at += look(splitter, 0) == '"';
		store->data[store->size++] = splitter->text.data[splitter->at];
	}
	splitter->at++;
	add_cell(splitter->cells, bytes_of(store->data + start, store->size - start), true);
	if (!ends_cell(splitter, 0))
		skip_padding(splitter);
	return ends_cell(splitter, 0);
}

static void take_bare(struct splitter *splitter)
{
	struct buf *store = &splitter->cells->store;
	size_t start = store->size;

	while (!ends_cell(splitter, 0))
		store->data[store->size++] = splitter->text.data[splitter->at++];
	add_cell(splitter->cells, cell_trim(bytes_of(store->data + start, store->size - start)),
	         false);
}

static bool take_row(struct splitter *splitter)
{
	struct csv_row *cells = splitter->cells;

	splitter->at = cells->count = cells->filled = cells->store.size = 0;
	cells->overflowing = false;
	for (;; splitter->at++) {
		skip_padding(splitter);
		if (separator_is_space(splitter->separator) && ends_line(look(splitter, 0)))
			return true;
		if (look(splitter, 0) != '"' || !splitter->quoting)
			take_bare(splitter);
		else if (!take_quoted(splitter))
			return false;
		if (ends_line(look(splitter, 0)))
			return true;
	}
}

size_t line_size(struct bytes text)
{
	struct splitter line = { .text = text };

	while (!ends_line(look(&line, 0)))
		line.at++;
	line.at += look(&line, 0) == '\r';
	return line.at + (look(&line, 0) == '\n');
}

struct bytes line_content(struct bytes line)
{
	while (line.size > 0 && ends_line(line.data[line.size - 1]))
		line.size--;
	return cell_trim(line);
}

uint64_t csv_row_hash(const struct csv_row *cells)
{
	uint64_t hash = 0;

	for (size_t i = 0; i < cells->filled; i++) {
		for (size_t at = 0; at < cells->each[i].text.size; at++)
			hash = hash_mix(hash + (uint64_t)tolower(cells->each[i].text.data[at]));
		hash = hash_add(hash, i);
	}
	return hash;
}

size_t csv_row_split(struct csv_row *cells, struct bytes text, char separator)
{
	struct splitter splitter = { text, 0, separator, true, cells };

	cells->store.size = 0;
	buf_extend(&cells->store, text.size + 1);
	cells->misquoted = !take_row(&splitter);
	if (cells->misquoted) {
		splitter.quoting = false;
		take_row(&splitter);
	}
	if (splitter.at == text.size)
		return text.size;
	return splitter.at + line_size(bytes_of(text.data + splitter.at, text.size - splitter.at));
}

void csv_row_free(struct csv_row *cells)
{
	buf_free(&cells->store);
}
