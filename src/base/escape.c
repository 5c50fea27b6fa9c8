#include "base/escape.h"

#include <stdio.h>

size_t utf8_length(struct bytes text)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };

	if (text.size == 0)
		return 0;

	uint8_t lead = text.data[0];

	if (lead < 0x80)
		return 1;

	size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
	uint32_t code = lead & 0x7fU >> length;

	if (lead < 0xc0 || lead > 0xf4 || length > text.size)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((text.data[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text.data[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

static size_t printable_length(struct bytes text)
{
	size_t length = utf8_length(text);
	bool c0_control = text.data[0] < 0x20 || text.data[0] == 0x7f;
	bool c1_control = length == 2 && text.data[0] == 0xc2 && text.data[1] < 0xa0;

	return c0_control || c1_control ? 0 : length;
}

static size_t spell(char out[5], uint8_t byte)
{
	const char *name = byte == '\n'   ? "\\n"
	                   : byte == '\r' ? "\\r"
	                   : byte == '\t' ? "\\t"
	                                  : NULL;

	return (size_t)(name ? snprintf(out, 5, "%s", name) : snprintf(out, 5, "\\x%02x", byte));
}

char *escape(char *out, size_t size, struct bytes raw)
{
	size_t used = 0;

	while (raw.size > 0) {
		char spelled[5];
		size_t taken = printable_length(raw);
		struct bytes piece = bytes_of(raw.data, taken);

		if (taken == 0) {
			piece = bytes_of(spelled, spell(spelled, raw.data[0]));
			taken = 1;
		}
		if (used + piece.size >= size)
			break;
		memcpy(out + used, piece.data, piece.size);
		used += piece.size;
		raw = bytes_of(raw.data + taken, raw.size - taken);
	}
	out[used] = '\0';
	return out;
}
