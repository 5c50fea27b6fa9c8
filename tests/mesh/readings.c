#include "readings.h"

#include <math.h>
#include <stdio.h>

#include "row/box.h"
#include "row/tuple.h"

#define BATCH_ROWS 100
#define FIELDS_MAX 16

struct readings *readings_new(size_t dimensions, const char *bounds, size_t room)
{
	struct readings *readings = scratch(sizeof(*readings));

	*readings = (struct readings){ .dimensions = dimensions,
		                       .bounds = bounds,
		                       .each = scratch(room * sizeof(struct reading)) };
	return readings;
}

static void put_column(struct buf *tuple, const char *name, const char *value)
{
	column_write(tuple, (struct column){ bytes_of_string(name), bytes_of_string(value) });
}

void readings_add(struct readings *readings, const char *const *texts)
{
	struct reading *reading = &readings->each[readings->count];
	struct buf tuple = { 0 };

	put_column(&tuple, "n", text("%zu", readings->count++));
	for (size_t i = 0; i < readings->dimensions; i++) {
		reading->texts[i] = text("%s", texts[i]);
		reading->values[i] = strtod(texts[i], NULL);
		put_column(&tuple, text("d%zu", i), texts[i]);
	}
	reading->tuple = keep_bytes(buf_bytes(&tuple));
	buf_free(&tuple);
}

struct readings *office_readings(size_t count)
{
	struct readings *readings =
		readings_new(3, "dim=d0:-10:50 dim=d1:0:100 dim=d2:0:2000", count);

	while (readings->count < count) {
		double warmth = random_fraction(&dice) + random_fraction(&dice);
		const char *texts[] = {
			text("%.2f",
			     random_event(&dice, 0.01) ? 200 * warmth - 200 : 20 + 2 * warmth),
			text("%.1f", 45 - 5 * warmth + random_fraction(&dice)),
			random_event(&dice, 0.7) ? "0" : text("%zu", random_below(&dice, 2500)),
		};

		readings_add(readings, texts);
	}
	return readings;
}

static void add_line(struct readings *readings, const struct sensor_file *file, char *line)
{
	const char *texts[DIMENSIONS_MAX];
	char *fields[FIELDS_MAX];
	size_t count = 0;

	line[strcspn(line, "\r\n")] = '\0';
	while (line && count < FIELDS_MAX)
		fields[count++] = strsep(&line, file->separators);
	for (size_t i = 0; i < file->dimensions; i++) {
		if (file->fields[i] >= count)
			return;

		char *field = fields[file->fields[i]], *comma = strchr(field, ',');
		struct number number;

		if (comma)
			*comma = '.';
		if (!number_parse(&number, bytes_of_string(field)))
			return;
		texts[i] = field;
	}
	readings_add(readings, texts);
}

struct readings *readings_load(const struct sensor_file *file, size_t limit)
{
	const char *root = getenv("srcdir");
	FILE *in = fopen(text("%s/../shared/data/sensors/%s", root ? root : ".", file->name), "r");
	char line[256];
	size_t lines = 0;

	if (!in)
		return NULL;
	while (fgets(line, sizeof(line), in))
		lines++;
	limit = MIN(limit, lines);

	struct readings *readings = readings_new(file->dimensions, file->bounds, limit);

	assert_int_equal(fseek(in, 0, SEEK_SET), 0);
	for (size_t i = 0; i < lines && fgets(line, sizeof(line), in); i++) {
		if ((uint64_t)i * limit % lines < limit)
			add_line(readings, file, line);
	}
	fclose(in);
	CHECK(readings->count > limit * 9 / 10, "%s has only %zu rows", file->name,
	      readings->count);
	return readings;
}

void readings_create(const struct readings *readings, size_t node, const char *options)
{
	create_table(node, "t", text("%s%s%s", readings->bounds, *options ? " " : "", options));
}

struct shipment {
	struct readings *readings;
	size_t first, count;
};

static void take_receipt(void *arg, const struct result *result)
{
	const struct shipment *shipment = arg;
	struct readings *readings = shipment->readings;

	readings->inserts_open--;
	readings->inserts_failed += result->outcome != OUTCOME_OK;
	for (size_t i = 0; result->outcome == OUTCOME_OK && i < shipment->count; i++)
		readings->each[shipment->first + i].state = ROW_STORED;
}

void readings_send(struct readings *readings, size_t node, size_t count, usec_t ttl)
{
	struct shipment shipment = { readings, readings->sent,
		                     MIN(count, readings->count - readings->sent) };
	struct request request = request_for(REQUEST_INSERT, "t");
	struct buf batch = { 0 };

	for (size_t i = 0; i < shipment.count; i++) {
		struct reading *reading = &readings->each[readings->sent++];

		reading->state = reading->state == ROW_STORED ? ROW_STORED : ROW_UNSURE;
		batch_put_row(&batch, bytes_of_string("0"), reading->tuple);
	}
	request.value = buf_bytes(&batch);
	request.ttl = ttl;
	readings->inserts_open++;
	node_submit(world_node(world, node), &request, take_receipt,
	            keep(&shipment, sizeof(shipment)));
	buf_free(&batch);
}

static bool all_answered(void *readings)
{
	return ((struct readings *)readings)->inserts_open == 0;
}

void readings_await(struct readings *readings)
{
	CHECK(world_run_until(world, all_answered, readings, 10 * MINUTE), "an insert never ended");
}

void readings_insert(struct readings *readings, size_t count)
{
	size_t end = readings->sent + MIN(count, readings->count - readings->sent);
	size_t failed = readings->inserts_failed;

	while (readings->sent < end) {
		readings_send(readings, any_of(alive()), MIN(end - readings->sent, BATCH_ROWS), 0);
		readings_await(readings);
	}
	CHECK(readings->inserts_failed == failed, "an insert failed");
}

struct request bounds_request(enum request_kind kind, const struct bounds *bounds)
{
	struct request request = request_for(kind, "t");
	struct buf box = { 0 };

	for (size_t i = 0; i < DIMENSIONS_MAX; i++) {
		const char *low = bounds->low[i], *high = bounds->high[i];
		struct condition condition;

		if (!low && !high)
			continue;
		assert_true(condition_split(
			&condition,
			bytes_of_string(text("d%zu=%s..%s", i, low ? low : "", high ? high : ""))));
		condition_write(&box, condition);
	}
	request.value = keep_bytes(buf_bytes(&box));
	buf_free(&box);
	return request;
}

/* Its ends are values that readings have, since that is where mistakes would show. */
struct bounds random_bounds(const struct readings *readings)
{
	const struct reading *a = &readings->each[random_below(&dice, readings->count)];
	struct bounds bounds = { 0 };

	for (size_t i = 0; i < readings->dimensions; i++) {
		const struct reading *b = &readings->each[random_below(&dice, readings->count)];
		bool rising = a->values[i] <= b->values[i];

		bounds.low[i] = random_event(&dice, 0.7) ? (rising ? a : b)->texts[i] : NULL;
		bounds.high[i] = random_event(&dice, 0.7) ? (rising ? b : a)->texts[i] : NULL;
	}
	return bounds;
}

static bool value_within(double value, const char *low, const char *high)
{
	return (!low || value >= strtod(low, NULL)) && (!high || value <= strtod(high, NULL));
}

bool reading_within(const struct reading *reading, const struct bounds *bounds)
{
	for (size_t i = 0; i < DIMENSIONS_MAX; i++) {
		if (!value_within(reading->values[i], bounds->low[i], bounds->high[i]))
			return false;
	}
	return true;
}

static bool may_exist(const struct reading *reading)
{
	return reading->state == ROW_STORED || reading->state == ROW_UNSURE;
}

/* Takes each row off `owed`, and adds its first dimension to `summary`. */
static void check_rows(const struct readings *readings, const struct result *result,
                       const struct bounds *bounds, bool *owed, struct summary *summary)
{
	bool *seen = mem_alloc(readings->count);

	for (size_t i = 0; i < result->item_count; i++) {
		struct cursor in = cursor_of(result->items[i].value);
		size_t index =
			strtoul((const char *)keep_bytes(column_read(&in).text).data, NULL, 10);
		const struct reading *reading = &readings->each[index];

		CHECK(index < readings->count &&
		              bytes_equal(reading->tuple, result->items[i].value),
		      "row %zu came back changed", index);
		CHECK(may_exist(reading) && reading_within(reading, bounds),
		      "row %zu should not have come", index);
		CHECK(!seen[index], "row %zu came twice", index);
		seen[index] = true;
		owed[index] = false;
		summary_add(summary, bytes_of_string(reading->texts[0]));
	}
	free(seen);
}

static void check_summary(const struct result *result, const struct summary *expected)
{
	assert_int_equal(result->rows, expected->count);
	if (expected->count == 0)
		return;

	const struct summary *summary = &result->columns[1].summary;

	assert_string_equal(result->columns[1].name, "d0");
	assert_int_equal(summary->numbers, expected->count);
	assert_true(summary->min == expected->min && summary->max == expected->max);
	assert_true(fabs(summary->sum - expected->sum) <= 1e-9 * (1 + fabs(expected->sum)));
}

size_t expect_scan(const struct readings *readings, size_t node, const struct bounds *bounds)
{
	bool *owed = scratch(readings->count);
	struct summary summary = { 0 };
	size_t least = 0, most = 0;

	for (size_t i = 0; i < readings->count; i++) {
		const struct reading *reading = &readings->each[i];
		bool may = may_exist(reading) && reading_within(reading, bounds);

		owed[i] = may && reading->state == ROW_STORED;
		least += owed[i];
		most += may;
	}

	struct reply *counted = submit(node, bounds_request(REQUEST_COUNT_ROWS, bounds));
	struct reply *summed = submit(node, bounds_request(REQUEST_SUMMARIZE_ROWS, bounds));
	const struct result *rows = all_pages(node, bounds_request(REQUEST_QUERY, bounds));

	check_rows(readings, rows, bounds, owed, &summary);
	for (size_t i = 0; i < readings->count; i++)
		CHECK(!owed[i], "row %zu is missing at n%zu", i, node);
	assert_in_range(await_outcome(counted, OUTCOME_OK)->rows, least, most);
	assert_in_range(await_outcome(summed, OUTCOME_OK)->rows, least, most);
	if (least == most)
		check_summary(&summed->result, &summary);
	return rows->item_count;
}

void expect_scans(const struct readings *readings, nodes_t nodes, unsigned count)
{
	while (count-- > 0) {
		struct bounds bounds = random_bounds(readings);

		expect_scan(readings, any_of(nodes), &bounds);
	}
	expect_scan(readings, any_of(nodes), &(struct bounds){ 0 });
}

uint64_t readings_delete(struct readings *readings, size_t node, const struct bounds *bounds)
{
	struct request request = bounds_request(REQUEST_DELETE_ROWS, bounds);
	const struct result *page;
	uint64_t deleted = 0;

	do {
		page = ask(node, request);
		deleted += page->rows;
		request.from = page->next;
	} while (page->more);
	for (size_t i = 0; i < readings->count; i++) {
		if (readings->each[i].state == ROW_STORED &&
		    reading_within(&readings->each[i], bounds))
			readings->each[i].state = ROW_DELETED;
	}
	return deleted;
}

double fullest_over_mean(void)
{
	uint64_t fullest = 0;

	for (nodes_t rest = alive(); rest;) {
		uint64_t records = status_of(take_first(&rest)).records;

		fullest = MAX(fullest, records);
	}
	return (double)fullest * (double)count_of(alive()) / (double)records_on(alive());
}
