/*
 * A byte-order mark settles the encoding, and so does UTF-8 that is valid throughout. Anything else
 * is taken for Windows-1252, which includes Latin-1, as long as it looks like a western language.
 */
#include "ctl/csv/input.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <strings.h>

#include "base/escape.h"
#include "base/memory.h"

#define BLOCK    (16 * KIB)
#define UTF8_MAX 4

#define WESTERN "Windows-1252"

/*
 * Cyrillic, Greek and East Asian text gives itself away by bytes that the west hardly uses, or by
 * long runs of high bytes that are not just its commonest letters.
 */
#define UNWESTERN       "\x81\x82\x83\x86\x87\x88\x8d\x8f\x90\x98\x9d"
#define WESTERN_RUN_MAX 2
#define COMMONEST                                                                                  \
	"\xa0\xb0\xb2\xb3\xb5\xc4\xc5\xc6\xd6\xd8\xdc\xdf\xe0\xe4\xe5\xe6\xe7\xe8\xe9\xf1\xf6\xf8" \
	"\xfc"

struct input {
	FILE *file;
	uint64_t start, size, offset; /* in the file */
	bool converts, guessed, failed;
	iconv_t converter;
	struct buf raw; /* read, and not yet converted */
	struct buf window;
	size_t taken;
	uint64_t line, first_line;
	bool after_cr, starts_after_cr;
	bool verbatim; /* UTF-8 was named */
};

/* What a file's first bytes say. One with no encoding is no text. */
static const struct signature {
	const char *bytes;
	size_t size;
	const char *encoding, *what;
} signatures[] = {
	{ UTF8_BOM, 3, "UTF-8", NULL },
	{ "\xff\xfe\0\0", 4, "UTF-32LE", NULL },
	{ "\0\0\xfe\xff", 4, "UTF-32BE", NULL },
	{ "\xff\xfe", 2, "UTF-16LE", NULL },
	{ "\xfe\xff", 2, "UTF-16BE", NULL },
	{ "PK\3\4", 4, NULL, "a workbook or a zip archive; save the sheet as CSV" },
	{ "\xd0\xcf\x11\xe0", 4, NULL, "an Excel workbook; save the sheet as CSV" },
	{ "\x1f\x8b", 2, NULL, "compressed; unpack it, or pipe it through zcat" },
};

/* The first line of each kind, or 0. */
struct high_bytes {
	uint64_t utf8, other, unwestern;
};

static void convert(struct input *input)
{
	struct buf *raw = &input->raw;
	size_t left = raw->size, room = UTF8_MAX * left;
	char *from = (char *)raw->data, *to = (char *)buf_extend(&input->window, room);

	if (iconv(input->converter, &from, &left, &to, &room) == (size_t)-1)
		input->failed = errno != EINVAL || input->offset == input->size;
	input->window.size -= room;
	memmove(raw->data, from, left);
	raw->size = left;
}

static bool has_more(const struct input *input)
{
	return input->offset < input->size && !input->failed;
}

static void read_block(struct input *input)
{
	struct buf *into = input->converts ? &input->raw : &input->window;
	size_t wanted = (size_t)MIN(input->size - input->offset, BLOCK);
	size_t got = fread(buf_extend(into, wanted), 1, wanted, input->file);

	into->size -= wanted - got;
	input->offset += got;
	if (got < wanted)
		input->failed = true;
	else if (input->converts)
		convert(input);
}

struct bytes input_peek(struct input *input, size_t size)
{
	struct buf *window = &input->window;

	if (input->taken >= MAX(size, BLOCK)) {
		window->size -= input->taken;
		memmove(window->data, window->data + input->taken, window->size);
		input->taken = 0;
	}
	while (window->size - input->taken < size && has_more(input))
		read_block(input);
	if (window->size == 0)
		return NO_BYTES;
	return bytes_of(window->data + input->taken, window->size - input->taken);
}

void input_skip(struct input *input, size_t size)
{
	for (; size > 0; size--) {
		uint8_t byte = input->window.data[input->taken++];

		input->line += byte == '\r' || (byte == '\n' && !input->after_cr);
		input->after_cr = byte == '\r';
	}
}

void input_rewind(struct input *input)
{
	input->failed = fseeko(input->file, (off_t)input->start, SEEK_SET) != 0;
	input->offset = input->start;
	input->raw.size = input->window.size = input->taken = 0;
	input->line = input->first_line;
	input->after_cr = input->starts_after_cr;
	if (input->converts)
		iconv(input->converter, NULL, NULL, NULL, NULL);
}

static bool convert_from(struct input *input, const char *encoding)
{
	input->converter = iconv_open("UTF-8", encoding);
	input->converts = (intptr_t)input->converter != -1;
	return input->converts;
}

static bool check_encoding(struct input *input, const char *encoding, struct buf *error)
{
	if (!input->converts && !convert_from(input, encoding))
		return failure(error, "this system cannot read the encoding '%s'; save it as UTF-8",
		               encoding);
	input_rewind(input);
	for (size_t size; (size = input_peek(input, 1).size) > 0;)
		input_skip(input, size);
	if (input->failed)
		buf_printf(error, "line %" PRIu64 " is not %s text; name its encoding with %s",
		           input->line, encoding, "--encoding");
	return !input->failed;
}

static void note_first(uint64_t *first, const struct input *input)
{
	if (*first == 0)
		*first = input->line;
}

static struct high_bytes find_high_bytes(struct input *input)
{
	struct high_bytes seen = { 0 };
	size_t run = 0, odd = 0;

	input_rewind(input);
	for (struct bytes rest; (rest = input_peek(input, UTF8_MAX)).size > 0;) {
		size_t length = 0;

		while (length < rest.size && rest.data[length] < 0x80)
			length++;
		if (length > 0) {
			run = odd = 0;
		} else if ((length = utf8_length(rest)) > 0) {
			note_first(&seen.utf8, input);
		} else {
			length = 1;
			note_first(&seen.other, input);
			odd += !strchr(COMMONEST, rest.data[0]);
			if ((++run > WESTERN_RUN_MAX && odd > 0) || strchr(UNWESTERN, rest.data[0]))
				note_first(&seen.unwestern, input);
		}
		input_skip(input, length);
	}
	return seen;
}

static bool guess_encoding(struct input *input, struct buf *error)
{
	struct high_bytes seen = find_high_bytes(input);

	if (seen.other == 0)
		return true;
	if (seen.utf8 > 0 || input->start > 0)
		return failure(error,
		               "line %" PRIu64 " is not UTF-8, but line %" PRIu64 " looks as if it "
		               "were; mend it, or name the encoding with --encoding",
		               seen.other, MAX(seen.utf8, 1));
	if (seen.unwestern > 0)
		return failure(error,
		               "line %" PRIu64
		               " is not UTF-8, and does not look like Latin-1; name the "
		               "encoding with --encoding, such as cp1251, shift_jis or latin1",
		               seen.unwestern);
	input->guessed = true;
	/* The C libraries of routers may have only the smaller of the two. */
	return check_encoding(input, convert_from(input, WESTERN) ? WESTERN : "latin1", error);
}

/* With no mark, UTF-16 shows by its digits and separators: every other byte is zero. */
static const char *unmarked_utf16(struct bytes head)
{
	size_t zeros[2] = { 0 };

	for (size_t i = 0; i + 1 < head.size; i += 2) {
		zeros[0] += head.data[i] == 0 && head.data[i + 1] != 0;
		zeros[1] += head.data[i] != 0 && head.data[i + 1] == 0;
	}
	if (MAX(zeros[0], zeros[1]) <= head.size / 4)
		return NULL;
	return zeros[0] > zeros[1] ? "UTF-16BE" : "UTF-16LE";
}

static const struct signature *find_signature(struct bytes head)
{
	for (size_t i = 0; i < COUNT_OF(signatures); i++) {
		if (bytes_start_with(head, bytes_of(signatures[i].bytes, signatures[i].size)))
			return &signatures[i];
	}
	return NULL;
}

static bool is_utf8(const char *encoding)
{
	return strcasecmp(encoding, "utf-8") == 0 || strcasecmp(encoding, "utf8") == 0;
}

static bool resolve_encoding(struct input *input, const char *named, struct buf *error)
{
	struct bytes head = input_peek(input, BLOCK);
	const struct signature *signature = find_signature(head);
	const char *encoding = signature ? signature->encoding
	                       : named   ? named
	                                 : unmarked_utf16(head);

	if (signature && !encoding)
		return failure(error, "it is %s", signature->what);
	input->start = signature ? signature->size : 0;
	if (encoding && !is_utf8(encoding))
		return check_encoding(input, encoding, error);
	/* Whoever names UTF-8 gets the bytes as they are, valid or not. */
	input->verbatim = named != NULL;
	return named || guess_encoding(input, error);
}

static bool measure(struct input *input, struct buf *error)
{
	off_t size = fseeko(input->file, 0, SEEK_END) == 0 ? ftello(input->file) : -1;

	if (size < 0)
		return failure(error, "%s", strerror(errno));
	input->start = 0;
	input->size = (uint64_t)size;
	input_rewind(input);
	return true;
}

bool input_continue(struct input *input, struct buf *error)
{
	input->first_line = input->line;
	input->starts_after_cr = input->after_cr;
	if (!measure(input, error) ||
	    !(input->converts || input->verbatim || guess_encoding(input, error)))
		return false;
	input_rewind(input);
	return true;
}

struct input *input_open(FILE *file, const char *encoding, struct buf *error)
{
	struct input *input = mem_alloc(sizeof(*input));

	input->file = file;
	input->first_line = 1;
	if (!measure(input, error) || !resolve_encoding(input, encoding, error)) {
		input_close(input);
		return NULL;
	}
	input_rewind(input);
	return input;
}

void input_close(struct input *input)
{
	if (input->converts)
		iconv_close(input->converter);
	buf_free(&input->raw);
	buf_free(&input->window);
	free(input);
}

uint64_t input_line(const struct input *input)
{
	return input->line;
}

unsigned input_percent(const struct input *input)
{
	uint64_t ahead = MIN(input->window.size - input->taken, input->offset);

	return (unsigned)((input->offset - ahead) * 100 / MAX(input->size, 1));
}

const char *input_guess(const struct input *input)
{
	return input->guessed ? WESTERN : NULL;
}

bool input_failed(const struct input *input)
{
	return input->failed;
}
