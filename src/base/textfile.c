#include "base/textfile.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/cursor.h"

static void put_utf8(struct buf *out, uint32_t code)
{
	static const uint8_t leads[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);

	buf_put_u8(out, (uint8_t)(leads[more] | code >> 6 * more));
	while (more-- > 0)
		buf_put_u8(out, (uint8_t)(0x80 | (code >> 6 * more & 0x3f)));
}

static uint32_t take_unit(struct cursor *in, bool little_endian)
{
	uint16_t unit = cursor_u16(in);

	return little_endian ? __builtin_bswap16(unit) : unit;
}

/* By hand, because the C libraries of routers are often built without iconv. */
static void decode_utf16(struct cursor *in, struct buf *out)
{
	bool little_endian = cursor_u16(in) == 0xfffe;

	while (cursor_more(in)) {
		uint32_t code = take_unit(in, little_endian);

		if ((code & 0xfc00) == 0xd800)
			code = 0x10000 +
			       ((code & 0x3ff) << 10 | (take_unit(in, little_endian) & 0x3ff));
		put_utf8(out, code);
	}
}

static bool copy_lines(struct bytes text, struct buf *out)
{
	for (size_t i = 0; i < text.size; i++) {
		uint8_t c = text.data[i];

		if (c == '\0')
			return false;
		if (c != '\n' || i == 0 || text.data[i - 1] != '\r')
			buf_put_u8(out, c == '\r' ? '\n' : c);
	}
	buf_printf(out, "%s", "");
	return true;
}

bool text_decode(struct bytes raw, struct buf *out)
{
	struct cursor in = cursor_of(raw);
	struct buf narrow = { 0 };

	if (bytes_start_with(raw, bytes_of_string("\xef\xbb\xbf"))) {
		cursor_take(&in, 3);
	} else if (bytes_start_with(raw, bytes_of_string("\xff\xfe")) ||
	           bytes_start_with(raw, bytes_of_string("\xfe\xff"))) {
		decode_utf16(&in, &narrow);
		in.rest = buf_bytes(&narrow);
	}

	bool text = !in.failed && copy_lines(in.rest, out);

	buf_free(&narrow);
	return text;
}

/* Returns an errno value, or 0. */
static int read_whole(const char *path, struct buf *raw, unsigned *mode)
{
	FILE *file = fopen(path, "re");
	struct stat about;
	int cause = 0;

	if (!file)
		return errno;
	raw->size = fread(buf_extend(raw, TEXT_FILE_MAX + 1), 1, TEXT_FILE_MAX + 1, file);
	if (ferror(file) || fstat(fileno(file), &about) != 0)
		cause = errno;
	else
		*mode = about.st_mode;
	fclose(file);
	return raw->size > TEXT_FILE_MAX ? EFBIG : cause;
}

bool text_read(const char *path, struct buf *out, unsigned *mode, struct buf *error)
{
	struct buf raw = { 0 };
	int cause = read_whole(path, &raw, mode);

	if (cause != 0) {
		buf_printf(error, "cannot read %s: %s", path, strerror(cause));
	} else if (!text_decode(buf_bytes(&raw), out)) {
		buf_printf(error, "%s is not a text file: save it as UTF-8", path);
		cause = EILSEQ;
	}
	buf_free(&raw);
	errno = cause;
	return cause == 0;
}
