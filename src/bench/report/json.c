/* Renders a report as one JSON object: facts become objects, and tables arrays of them. */
#include <json.h>
#include <math.h>

#include "bench/report/report.h"

static json_object *value_of(const struct cell *cell)
{
	char digits[CELL_TEXT_MAX];

	if (cell->text)
		return json_object_new_string(cell->text);
	if (isnan(cell->number))
		return NULL;
	if (cell->number == floor(cell->number))
		return json_object_new_int64((int64_t)cell->number);
	snprintf(digits, sizeof(digits), "%.9g", cell->number);
	return json_object_new_double_s(cell->number, digits);
}

static json_object *object_of(const struct section *section, size_t row)
{
	json_object *object = json_object_new_object();

	for (size_t column = 0; column < section->columns; column++) {
		const struct cell *cell = section_cell(section, row, column);

		json_object_object_add(object, cell->key, value_of(cell));
	}
	return object;
}

static json_object *array_of(const struct section *section)
{
	json_object *array = json_object_new_array();

	for (size_t row = 0; row < section_rows(section); row++)
		json_object_array_add(array, object_of(section, row));
	return array;
}

void report_write_json(const struct report *report, FILE *out)
{
	int style =
		JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;
	json_object *root = json_object_new_object();
	json_object *notes = json_object_new_array();
	const struct section *section;

	json_object_object_add(root, "title", json_object_new_string(report->title));
	STAILQ_FOREACH (section, &report->sections, entry)
		json_object_object_add(root, section->key,
		                       section->kind == SECTION_FACTS ? object_of(section, 0)
		                                                      : array_of(section));
	for (size_t i = 0; i < report->note_count; i++)
		json_object_array_add(notes, json_object_new_string(report->notes[i]));
	json_object_object_add(root, "notes", notes);
	fprintf(out, "%s\n", json_object_to_json_string_ext(root, style));
	json_object_put(root);
}
