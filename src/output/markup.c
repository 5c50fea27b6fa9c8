#include "output/markup.h"

#include "base/escape.h"
#include "route/address.h"

void write_markup_text(const char *text, FILE *out)
{
	for (; *text; text++) {
		if (strchr("<>&'\"", *text))
			fprintf(out, "&#%d;", *text);
		else
			fputc(*text, out);
	}
}

void write_markup_name(struct bytes name, FILE *out)
{
	char text[ESCAPED_SIZE(NODE_NAME_MAX)];

	write_markup_text(escape(text, sizeof(text), name), out);
}

void write_heat(double share, FILE *out)
{
	fprintf(out, "hsl(%.0f,90%%,%.0f%%)", 55 * (1 - share), 78 - 42 * share);
}
