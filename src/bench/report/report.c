#include "bench/report/report.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>

#include "base/escape.h"
#include "base/memory.h"
#include "base/units.h"

#define LINE_MAX_SIZE 1024

void report_init(struct report *report, const char *title)
{
	*report = (struct report){ .title = title };
	STAILQ_INIT(&report->sections);
}

void report_free(struct report *report)
{
	struct section *section, *next;

	STAILQ_FOREACH_SAFE (section, &report->sections, entry, next) {
		for (size_t i = 0; i < section->cell_count; i++)
			free(section->cells[i].text);
		free(section->cells);
		free(section);
	}
	for (size_t i = 0; i < report->map_count; i++) {
		topology_free(&report->maps[i].topology);
		free(report->maps[i].loads);
	}
	for (size_t i = 0; i < report->note_count; i++)
		free(report->notes[i]);
	free(report->maps);
	free((void *)report->notes);
}

struct section *report_section(struct report *report, enum section_kind kind, const char *key,
                               const char *title)
{
	struct section *section = mem_alloc(sizeof(*section));

	*section = (struct section){ .kind = kind, .key = key, .title = title };
	STAILQ_INSERT_TAIL(&report->sections, section, entry);
	return section;
}

static void add_cell(struct section *section, struct cell cell)
{
	size_t index = section->cell_count++;

	section->cells = mem_resize(section->cells, index + 1, sizeof(cell));
	section->cells[index] = cell;
	if (index == section->columns && (index == 0 || strcmp(cell.key, section->cells->key) != 0))
		section->columns++;
	assert(strcmp(cell.key, section->cells[index % section->columns].key) == 0);
}

/* Names come from other people's files, so all text is made printable here. */
PRINTF_LIKE(1, 0) static char *printable(const char *format, va_list arguments)
{
	char raw[LINE_MAX_SIZE];
	char line[ESCAPED_SIZE(LINE_MAX_SIZE)];

	vsnprintf(raw, sizeof(raw), format, arguments);
	escape(line, sizeof(line), bytes_of_string(raw));
	return mem_copy(line, strlen(line));
}

void section_number(struct section *section, const char *key, const char *label, enum unit unit,
                    double number)
{
	add_cell(section, (struct cell){ key, label, unit, isfinite(number) ? number : NAN, NULL });
}

void section_text(struct section *section, const char *key, const char *label, const char *format,
                  ...)
{
	va_list arguments;

	va_start(arguments, format);
	add_cell(section,
	         (struct cell){ key, label, UNIT_TEXT, NAN, printable(format, arguments) });
	va_end(arguments);
}

void section_plot(struct section *section, struct plot plot)
{
	assert(section->plot_count < PLOTS_MAX);
	section->plots[section->plot_count++] = plot;
}

bool section_has_labels(const struct section *section)
{
	for (size_t i = 0; i < section->columns; i++) {
		if (section->cells[i].label)
			return true;
	}
	return false;
}

void report_map(struct report *report, const char *title, const struct topology *topology,
                const double *loads)
{
	report->maps = mem_resize(report->maps, report->map_count + 1, sizeof(*report->maps));
	report->maps[report->map_count++] = (struct load_map){
		.title = title,
		.topology = topology_select(topology, NULL, topology->vertex_count),
		.loads = mem_copy(loads, topology->vertex_count * sizeof(*loads)),
	};
}

void report_note(struct report *report, const char *format, ...)
{
	va_list arguments;

	report->notes =
		(char **)mem_resize((void *)report->notes, report->note_count + 1, sizeof(char *));
	va_start(arguments, format);
	report->notes[report->note_count++] = printable(format, arguments);
	va_end(arguments);
}

static const char *format_count(char out[CELL_TEXT_MAX], double number)
{
	char digits[CELL_TEXT_MAX / 2];
	size_t size = 0;

	snprintf(digits, sizeof(digits), "%.0f", number);
	for (const char *digit = digits; *digit; digit++) {
		out[size++] = *digit;
		if (*digit != '-' && digit[1] && strlen(digit + 1) % 3 == 0)
			out[size++] = ',';
	}
	out[size] = '\0';
	return out;
}

static const char *format_seconds(char out[CELL_TEXT_MAX], double seconds)
{
	double step = seconds < 1 ? MILLISECOND : SECOND;

	if (seconds >= 1 && seconds < 60) {
		snprintf(out, CELL_TEXT_MAX, "%.3gs", seconds);
		return out;
	}
	return format_duration(out, (usec_t)(round(seconds * SECOND / step) * step));
}

/* What would be printed as zero must have no sign. */
static double unless_tiny(double number, double last_digit)
{
	return fabs(number) <= last_digit / 2 ? 0 : number;
}

const char *format_figure(char out[CELL_TEXT_MAX], enum unit unit, double number)
{
	if (isnan(number))
		return "-";
	switch (unit) {
	case UNIT_COUNT:
		return format_count(out, unless_tiny(number, 1));
	case UNIT_BYTES:
		return format_size(out, (uint64_t)round(number));
	case UNIT_SECONDS:
		return format_seconds(out, number);
	case UNIT_SHARE:
		/* Rounding must not hide a failure. */
		if (number > 0.999 && number < 1)
			number = 0.999;
		snprintf(out, CELL_TEXT_MAX, "%.1f%%", unless_tiny(100 * number, 0.1));
		return out;
	default:
		snprintf(out, CELL_TEXT_MAX, "%.2f", unless_tiny(number, 0.01));
		return out;
	}
}

const char *format_cell(char out[CELL_TEXT_MAX], const struct cell *cell)
{
	return cell->text ? cell->text : format_figure(out, cell->unit, cell->number);
}
