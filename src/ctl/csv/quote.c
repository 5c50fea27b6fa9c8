/*
 * Writes CSV that a spreadsheet can open safely and that imports as the same rows. Text that could
 * be taken for a formula gets an apostrophe in front, which import takes off again.
 */
#include "ctl/csv/heading.h"
#include "ctl/csv/numeral.h"
#include "ctl/csv/row.h"

#define GUARD '\''

static bool is_one_of(uint8_t byte, const char *set)
{
	return byte != '\0' && strchr(set, byte);
}

/* Apostrophes that it has already are looked past, or one of them would be lost on import. */
static bool needs_guard(struct bytes text)
{
	size_t at = 0;

	while (at < text.size && text.data[at] == GUARD)
		at++;

	size_t start = at;

	while (at < text.size && text.data[at] <= ' ')
		at++;
	if (start < text.size && is_one_of(text.data[start], "\t\r"))
		return true;
	if (at == text.size || !is_one_of(text.data[at], "=+-@"))
		return false;
	return !numeral_is_plain(bytes_of(text.data + start, text.size - start));
}

/* Import trims bare cells, and takes some for a comment or a row of totals. */
static bool needs_quotes(struct bytes text)
{
	for (size_t i = 0; i < text.size; i++) {
		if (is_one_of(text.data[i], ",;\"\t\r\n"))
			return true;
	}
	return cell_trim(text).size < text.size || bytes_start_with(text, bytes_of_string("#")) ||
	       heading_is_total(text);
}

void csv_put(struct buf *out, struct bytes text)
{
	bool quoted = needs_quotes(text);

	if (quoted)
		buf_put_u8(out, '"');
	if (needs_guard(text))
		buf_put_u8(out, GUARD);
	for (size_t i = 0; i < text.size; i++) {
		if (text.data[i] == '"')
			buf_put_u8(out, '"');
		buf_put_u8(out, text.data[i]);
	}
	if (quoted)
		buf_put_u8(out, '"');
}

struct bytes csv_unguard(struct bytes text)
{
	if (text.size < 2 || text.data[0] != GUARD || !needs_guard(text))
		return text;
	return bytes_of(text.data + 1, text.size - 1);
}
