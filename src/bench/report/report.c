#include "bench/report/report.h"

#include <assert.h>
#include <json.h>
#include <math.h>
#include <stdarg.h>

#include "base/escape.h"
#include "base/memory.h"
#include "output/json.h"
#include "output/output.h"

#define LINE_MAX_SIZE 1024
#define NOTE_WIDTH    76

void report_init(struct report *report, const char *title)
{
	*report = (struct report){ .title = title };
	STAILQ_INIT(&report->sections);
}

void report_free(struct report *report)
{
	struct section *section, *next;

	STAILQ_FOREACH_SAFE (section, &report->sections, entry, next) {
		for (size_t i = 0; i < section->records.count; i++)
			free((void *)section->records.values[i].reply.bytes.data);
		free(section->records.values);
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
	struct output_value value = {
		.field = { .key = key, .label = label, .type = FIELD_FIGURE, .unit = unit },
		.figure = isfinite(number) ? number : NAN,
	};

	records_add_value(&section->records, value);
}

void section_text(struct section *section, const char *key, const char *label, const char *format,
                  ...)
{
	struct output_value value = { .field = { .key = key, .label = label, .type = FIELD_TEXT },
		                      .reply.type = REPLY_STRING };
	va_list arguments;

	va_start(arguments, format);
	value.reply.bytes = bytes_of_string(printable(format, arguments));
	va_end(arguments);
	records_add_value(&section->records, value);
}

void section_plot(struct section *section, struct plot plot)
{
	assert(section->plot_count < PLOTS_MAX);
	section->plots[section->plot_count++] = plot;
}

bool section_has_labels(const struct section *section)
{
	for (size_t i = 0; i < section->records.columns; i++) {
		if (section->records.values[i].field.label)
			return true;
	}
	return false;
}

void report_map(struct report *report, const char *title, const struct topology *topology,
                double *loads)
{
	struct load_map *map = APPEND(report->maps, report->map_count);

	map->title = title;
	map->topology = topology_select(topology, NULL, topology->vertex_count);
	map->loads = loads;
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

void report_print_text(const struct report *report)
{
	const struct output output = { .titled = true };
	const struct section *section;

	puts(report->title);
	STAILQ_FOREACH (section, &report->sections, entry) {
		if (section->kind == SECTION_DATA || !section_has_labels(section))
			continue;
		printf("\n%s\n", section->title);
		if (section->kind == SECTION_FACTS)
			output_facts(&output, &section->records);
		else
			output_table(&output, &section->records);
	}
	for (size_t i = 0; i < report->note_count; i++) {
		fputs(i == 0 ? "\nNotes\n  - " : "  - ", stdout);
		output_wrapped(bytes_of_string(report->notes[i]), NOTE_WIDTH, "    ");
	}
}

void report_print_json(const struct report *report)
{
	json_object *root = json_object_new_object(), *notes = json_object_new_array();
	const struct section *section;

	json_object_object_add(root, "title", json_object_new_string(report->title));
	STAILQ_FOREACH (section, &report->sections, entry) {
		bool facts = section->kind == SECTION_FACTS;
		json_object *member =
			facts ? json_add_row(json_object_new_object(), &section->records, 0)
			      : json_object_new_array();

		for (size_t row = 0; !facts && row < records_rows(&section->records); row++)
			json_object_array_add(member, json_add_row(json_object_new_object(),
			                                           &section->records, row));
		json_object_object_add(root, section->key, member);
	}
	for (size_t i = 0; i < report->note_count; i++)
		json_object_array_add(notes, json_object_new_string(report->notes[i]));
	json_object_object_add(root, "notes", notes);
	json_print(root, true, "\n");
}
