/* Renders a report for a terminal. */
#include "base/memory.h"
#include "bench/report/report.h"

#define PAGE_WIDTH 80

static int width_of(const char *text)
{
	int width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

static void write_facts(const struct section *section, FILE *out)
{
	char text[CELL_TEXT_MAX];
	int width = 0;

	for (size_t i = 0; i < section->cell_count; i++) {
		if (section->cells[i].label)
			width = MAX(width, width_of(section->cells[i].label));
	}
	for (size_t i = 0; i < section->cell_count; i++) {
		const struct cell *cell = &section->cells[i];

		if (cell->label)
			fprintf(out, "  %-*s  %s\n", width, cell->label, format_cell(text, cell));
	}
}

/* Row 0 is the heading. */
static const char *entry_at(char text[CELL_TEXT_MAX], const struct section *section, size_t row,
                            size_t column)
{
	return row == 0 ? section->cells[column].label
	                : format_cell(text, section_cell(section, row - 1, column));
}

static void write_row(const struct section *section, size_t row, const int *widths, FILE *out)
{
	char text[CELL_TEXT_MAX];
	int owed = 0;

	for (size_t column = 0; column < section->columns; column++) {
		if (!section->cells[column].label)
			continue;

		const char *entry = entry_at(text, section, row, column);
		int slack = widths[column] - width_of(entry);
		bool left = section->cells[column].unit == UNIT_TEXT;

		fprintf(out, "%*s%s", owed + 2 + (left ? 0 : slack), "", entry);
		owed = left ? slack : 0;
	}
	fputc('\n', out);
}

static void write_table(const struct section *section, FILE *out)
{
	int *widths = mem_alloc(section->columns * sizeof(*widths));
	char text[CELL_TEXT_MAX];

	for (size_t column = 0; column < section->columns; column++) {
		for (size_t row = 0; section->cells[column].label && row <= section_rows(section);
		     row++)
			widths[column] =
				MAX(widths[column], width_of(entry_at(text, section, row, column)));
	}
	for (size_t row = 0; row <= section_rows(section); row++)
		write_row(section, row, widths, out);
	free(widths);
}

static void write_note(const char *note, FILE *out)
{
	int column = fprintf(out, "  -");

	while (*note) {
		int word = (int)strcspn(note, " ");

		if (column + 1 + word > PAGE_WIDTH)
			column = fprintf(out, "\n   ") - 1;
		column += fprintf(out, " %.*s", word, note);
		note += word + (note[word] == ' ');
	}
	fputc('\n', out);
}

void report_write_text(const struct report *report, FILE *out)
{
	const struct section *section;

	fprintf(out, "%s\n", report->title);
	STAILQ_FOREACH (section, &report->sections, entry) {
		if (section->kind == SECTION_DATA || !section_has_labels(section))
			continue;
		fprintf(out, "\n%s\n", section->title);
		if (section->kind == SECTION_FACTS)
			write_facts(section, out);
		else
			write_table(section, out);
	}
	if (report->note_count > 0)
		fputs("\nNotes\n", out);
	for (size_t i = 0; i < report->note_count; i++)
		write_note(report->notes[i], out);
}
