/* The latest readings of some tables, in Prometheus's text format. */
#include <inttypes.h>
#include <json-c/json.h>
#include <math.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/memory.h"
#include "ctl/prometheus/prometheus.h"
#include "output/json.h"
#include "resp/resp.h"
#include "store/summary.h"

#define NUMBER_SIZE 32
#define FIELDS_MAX  256 /* of one reading */

enum family {
	FAMILY_READING,
	FAMILY_TIME,
	FAMILY_VALUE,
	FAMILY_COMPLETE,
};

static const struct {
	const char *name, *help;
} families[] = {
	[FAMILY_READING] = { "dcsd_reading", "A number in the newest event of a series, or row." },
	[FAMILY_TIME] = { "dcsd_reading_timestamp_seconds", "When that reading was taken." },
	[FAMILY_VALUE] = { "dcsd_value", "A number in the value of a name." },
	[FAMILY_COMPLETE] = { "dcsd_readings_complete", "0 if some holders were out of reach." },
};

static const struct output_field sample_fields[] = {
	{ .key = "metric", .type = FIELD_TEXT },
	{ .key = "name", .type = FIELD_BYTES },
	{ .key = "field", .type = FIELD_BYTES },
	{ .key = "value", .type = FIELD_REAL },
	{ 0 },
};

struct sample {
	enum family family;
	struct buf name, field;
	struct buf labels;
	double number;
};

struct samples {
	struct sample *each;
	size_t count;
};

/* Where the numbers that are being collected come from. */
struct source {
	struct samples *samples;
	enum family family;
	struct bytes name;
	struct buf field;
	size_t count;
};

/* A label must be UTF-8. */
static void add_label(struct buf *out, const char *label, struct bytes text)
{
	char *escaped = mem_alloc(ESCAPED_SIZE(text.size));

	buf_printf(out, "%s%s=\"", out->size > 0 ? "," : "", label);
	for (const char *c = escape(escaped, ESCAPED_SIZE(text.size), text); *c; c++)
		buf_printf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
	buf_printf(out, "\"");
	free(escaped);
}

static void add_sample(struct source *source, double number)
{
	if (!isfinite(number) || source->count++ >= FIELDS_MAX)
		return;

	struct sample *sample = APPEND(source->samples->each, source->samples->count);

	*sample = (struct sample){ .family = source->family, .number = number };
	buf_put(&sample->name, source->name);
	buf_put(&sample->field, buf_bytes(&source->field));
	add_label(&sample->labels, "table", name_table(source->name));
	add_label(&sample->labels, "name", source->name);
	if (source->field.size > 0)
		add_label(&sample->labels, "field", buf_bytes(&source->field));
}

static bool add_if_number(struct source *source, struct bytes text)
{
	struct summary summary = { 0 };

	summary_add(&summary, text);
	if (summary.numbers > 0)
		add_sample(source, summary.sum);
	return summary.numbers > 0;
}

/* json-c bounds the depth. */
static void add_json(struct source *source, struct json_object *json) // NOLINT(misc-no-recursion)
{
	size_t start = source->field.size;
	const char *dot = start > 0 ? "." : "";

	if (json_object_is_type(json, json_type_object)) {
		struct json_object_iterator at = json_object_iter_begin(json);
		struct json_object_iterator end = json_object_iter_end(json);

		for (; !json_object_iter_equal(&at, &end); json_object_iter_next(&at)) {
			buf_printf(&source->field, "%s%s", dot, json_object_iter_peek_name(&at));
			add_json(source, json_object_iter_peek_value(&at));
			source->field.size = start;
		}
	} else if (json_object_is_type(json, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(json); i++) {
			buf_printf(&source->field, "%s%zu", dot, i);
			add_json(source, json_object_array_get_idx(json, i));
			source->field.size = start;
		}
	} else if (json_object_is_type(json, json_type_string)) {
		add_if_number(source, bytes_of_string(json_object_get_string(json)));
	} else if (json) {
		add_sample(source, json_object_get_double(json));
	}
}

static void add_text(struct source *source, struct bytes text)
{
	if (add_if_number(source, text))
		return;

	char *string = mem_copy(text.data, text.size);
	const char *start = string + strspn(string, " \t\r\n");
	bool is_json = *start == '{' || *start == '[' || strcmp(start, "true") == 0 ||
	               strcmp(start, "false") == 0;
	struct json_object *json = is_json ? json_tokener_parse(start) : NULL;

	add_json(source, json);
	json_object_put(json);
	free(string);
}

static void add_item(struct samples *samples, enum family family, struct bytes name,
                     struct reply item)
{
	struct source source = { .samples = samples, .family = family, .name = name };
	struct reply columns = reply_field(item, "columns"), time = reply_field(item, "time_ms");

	add_text(&source, reply_field(item, "value").bytes);
	for (struct reply column, text;
	     reply_next(&columns, &column) && reply_next(&columns, &text);) {
		buf_put(&source.field, column.bytes);
		add_if_number(&source, text.bytes);
		source.field.size = 0;
	}
	buf_free(&source.field);
	if (time.type == REPLY_INTEGER && !reply_field(item, "time_unsure").integer)
		add_sample(
			&(struct source){ .samples = samples, .family = FAMILY_TIME, .name = name },
			(double)time.integer / 1000);
}

/* Each returns whether it has read everything. */
static bool add_list(struct context *context, struct samples *samples, const char *prefix,
                     enum family family)
{
	struct pager pager = { .connection = &context->connection };

	pager_word(&pager, "DCS.LIST");
	pager_word(&pager, prefix);
	pager_word(&pager, family == FAMILY_VALUE ? "VALUES" : "LATEST");
	for (struct reply item; pager_next(&pager, &item);)
		add_item(samples, family, reply_field(item, "name").bytes, item);
	return pager_end(&pager) == EXIT_DONE;
}

static bool add_newest_row(struct context *context, struct samples *samples, const char *prefix)
{
	static const char *const words[] = { "TIMES", "SORT", "time", "DESC" };
	struct pager pager = { .connection = &context->connection, .wanted = 1 };
	struct bytes name = bytes_of_string(prefix);
	struct reply row;

	pager_word(&pager, "DCS.QUERY");
	pager_bytes(&pager, name_table(name));
	for (size_t i = 0; i < COUNT_OF(words); i++)
		pager_word(&pager, words[i]);
	if (pager_next(&pager, &row))
		add_item(samples, FAMILY_READING, name, row);
	return pager_end(&pager) == EXIT_DONE;
}

static bool add_prefix(struct context *context, struct samples *samples, const char *prefix)
{
	struct buf store = { 0 };
	struct reply definition = table_named(context, name_table(bytes_of_string(prefix)), &store);
	bool rows = table_has_placement(definition, "range");
	bool events = !rows && !table_has_placement(definition, "gossip");
	bool complete = rows ? add_newest_row(context, samples, prefix)
	                     : add_list(context, samples, prefix, FAMILY_VALUE);

	if (events)
		complete &= add_list(context, samples, prefix, FAMILY_READING);
	add_sample(&(struct source){ .samples = samples,
	                             .family = FAMILY_COMPLETE,
	                             .name = bytes_of_string(prefix) },
	           complete);
	buf_free(&store);
	return complete;
}

static int compare_samples(const void *left, const void *right)
{
	const struct sample *a = left, *b = right;

	if (a->family != b->family)
		return COMPARE(a->family, b->family);
	return strcmp((const char *)a->labels.data, (const char *)b->labels.data);
}

/* With as few digits as read back the same. */
static const char *format_number(char out[NUMBER_SIZE], double number)
{
	for (int digits = 15; digits <= 17; digits++) {
		snprintf(out, NUMBER_SIZE, "%.*g", digits, number);
		if (strtod(out, NULL) == number)
			break;
	}
	return out;
}

static void print_json(struct output *output, const struct sample *sample, const char *number)
{
	struct buf resp = { 0 };
	struct resp_list fields = resp_list_begin(&resp);

	resp_field_text(&fields, "metric", families[sample->family].name);
	resp_bulk(resp_field(&fields, "name"), buf_bytes(&sample->name));
	if (sample->field.size > 0)
		resp_bulk(resp_field(&fields, "field"), buf_bytes(&sample->field));
	resp_field_text(&fields, "value", number);
	resp_list_end(&fields);
	output_item(output, record_of(&resp), sample_fields);
	buf_free(&resp);
}

/* Prefixes may overlap, and Prometheus takes a series only once. */
static void print_samples(struct output *output, const struct samples *samples)
{
	char number[NUMBER_SIZE];

	if (samples->count > 0)
		qsort(samples->each, samples->count, sizeof(*samples->each), compare_samples);
	for (size_t i = 0; i < samples->count; i++) {
		const struct sample *sample = &samples->each[i];
		const char *name = families[sample->family].name;

		if (i > 0 && compare_samples(sample - 1, sample) == 0)
			continue;
		format_number(number, sample->number);
		if (output->json) {
			print_json(output, sample, number);
			continue;
		}
		if (i == 0 || sample[-1].family != sample->family)
			printf("# HELP %s %s\n# TYPE %s gauge\n", name,
			       families[sample->family].help, name);
		printf("%s{%s} %s\n", name, (const char *)sample->labels.data, number);
	}
}

enum exit_status print_readings(struct context *context)
{
	struct samples samples = { 0 };
	bool complete = true;

	if (context->arguments.count == 0)
		return do_metrics(context);
	for (size_t i = 0; i < context->arguments.count; i++) {
		struct buf prefix = { 0 };

		complete &= add_prefix(context, &samples,
		                       make_prefix(&prefix, context->arguments.words[i]));
		buf_free(&prefix);
	}
	if (!context->output.json)
		do_metrics(context);
	print_samples(&context->output, &samples);
	output_end_items(&context->output, complete);
	for (size_t i = 0; i < samples.count; i++) {
		buf_free(&samples.each[i].name);
		buf_free(&samples.each[i].field);
		buf_free(&samples.each[i].labels);
	}
	free(samples.each);
	return complete ? EXIT_DONE : EXIT_UNAVAILABLE;
}

enum exit_status do_prometheus(struct context *context)
{
	const char *address = context->arguments.flags[FLAG_LISTEN];

	if (address && context->output.json)
		fail(EXIT_USAGE, "--listen serves Prometheus's text format, and not --json");
	return address ? serve_metrics(context, address, print_readings) : print_readings(context);
}
