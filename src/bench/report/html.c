/* Renders a report as one page that needs no other file and no script. */
#include "bench/report/report.h"
#include "output/markup.h"

static const char head[] = MARKUP_HEAD
	"main, .figures { display: flex; flex-wrap: wrap; gap: 0 3em }\n"
	"section { max-width: 100%; overflow-x: auto }\n"
	".wide { flex-basis: 100% }\n"
	"figure { margin: .6em 0; width: 34em; max-width: 100% }\n"
	"figcaption span { margin-left: 1em; white-space: nowrap; font-size: .9em }\n"
	".rule { stroke: #8885; fill: none }\n"
	"polyline { fill: none; stroke: currentColor; stroke-width: 2 }\n"
	".s0 { color: #2a7fc9 } .s1 { color: #e07000 } .s2 { color: #009e73 } .s3 { color: #c768a0 "
	"}\n"
	"</style>\n";

static void write_element(const char *tag, bool left, const char *text, FILE *out)
{
	fprintf(out, "<%s%s>", tag, left ? " class=text" : "");
	write_markup_text(text, out);
	fprintf(out, "</%s>", tag);
}

static void write_value(const struct output_value *value, bool left, FILE *out)
{
	struct buf text = { 0 };

	value_format(&text, value, false);
	buf_put_u8(&text, '\0');
	write_element("td", left, (const char *)text.data, out);
	buf_free(&text);
}

static void write_facts(const struct records *facts, FILE *out)
{
	for (size_t i = 0; i < facts->count; i++) {
		if (!facts->values[i].field.label)
			continue;
		fputs("<tr>", out);
		write_element("td", true, facts->values[i].field.label, out);
		write_value(&facts->values[i], false, out);
		fputc('\n', out);
	}
}

static void write_row(const struct records *table, size_t row, bool heading, FILE *out)
{
	fputs("<tr>", out);
	for (size_t column = 0; column < table->columns; column++) {
		const struct output_value *value = records_value(table, row, column);
		bool left = value->field.type == FIELD_TEXT;

		if (value->field.label && heading)
			write_element("th", left, value->field.label, out);
		else if (value->field.label)
			write_value(value, left, out);
	}
	fputc('\n', out);
}

static void write_section(const struct section *section, FILE *out)
{
	fputs(section->plot_count > 0 ? "<section class=wide>" : "<section>", out);
	write_element("h2", false, section->title, out);
	fputs("<div class=figures>\n", out);
	for (size_t i = 0; i < section->plot_count; i++)
		svg_write_plot(&section->records, &section->plots[i], out);
	fputs("</div>\n<table>\n", out);
	if (section->kind == SECTION_FACTS) {
		write_facts(&section->records, out);
	} else if (section->kind == SECTION_TABLE) {
		write_row(&section->records, 0, true, out);
		for (size_t row = 0; row < records_rows(&section->records); row++)
			write_row(&section->records, row, false, out);
	}
	fputs("</table></section>\n", out);
}

static bool is_shown(const struct section *section)
{
	if (section->kind == SECTION_DATA)
		return section->records.count > 0 && section->plot_count > 0;
	return section_has_labels(section);
}

void report_write_html(const struct report *report, FILE *out)
{
	const struct section *section;

	fputs(head, out);
	write_element("title", false, report->title, out);
	write_element("h1", false, report->title, out);
	fputs("\n<main>\n", out);
	STAILQ_FOREACH (section, &report->sections, entry) {
		if (is_shown(section))
			write_section(section, out);
	}
	fputs("</main>\n", out);
	if (report->map_count > 0) {
		fputs("<h2>Load map</h2>\n<div class=figures>\n", out);
		for (size_t i = 0; i < report->map_count; i++)
			svg_write_map(&report->maps[i], out);
		fputs("</div>\n", out);
	}
	if (report->note_count > 0) {
		fputs("<h2>Notes</h2>\n<ul>\n", out);
		for (size_t i = 0; i < report->note_count; i++)
			write_element("li", false, report->notes[i], out);
		fputs("</ul>\n", out);
	}
	fputs("</html>\n", out);
}
