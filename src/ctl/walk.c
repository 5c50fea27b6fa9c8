#include "ctl/walk.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"

#define QUESTIONS_OPEN 16
#define STATIONS_MAX   16384
#define HEX_SIZE       17

static uint64_t hex_field(struct reply record, const char *key)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%.*s", REPLY_TEXT(reply_field(record, key)));
	return strtoull(text, NULL, 16);
}

static void send_hex(struct connection *connection, uint64_t number)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%016" PRIx64, number);
	connection_word(connection, text);
}

/* Adds it if it is new. */
static size_t meet(struct chart *chart, struct reply node)
{
	uint64_t id = hex_field(node, "id");

	for (size_t i = 0; i < chart->count; i++) {
		if (chart->stations[i].id == id)
			return i;
	}
	if (chart->count == STATIONS_MAX)
		fail(EXIT_UNAVAILABLE, "the mesh seems to have more than %d nodes", STATIONS_MAX);
	chart->stations = mem_resize(chart->stations, chart->count + 1, sizeof(struct station));

	struct station *station = &chart->stations[chart->count];

	*station = (struct station){ .id = id, .locator = hex_field(node, "locator") };
	station->name = reply_keep(reply_field(node, "name"), &station->rumour).bytes;
	return chart->count++;
}

static void add_span(struct chart *chart, size_t a, size_t b, struct reply neighbour)
{
	if (a == b)
		return;
	chart->spans = mem_resize(chart->spans, chart->span_count + 1, sizeof(struct span));
	chart->spans[chart->span_count++] =
		(struct span){ MIN(a, b), MAX(a, b), reply_real(reply_field(neighbour, "distance")),
		               reply_field(neighbour, "adjacent").integer };
}

static void take_description(struct chart *chart, size_t index, struct reply reply)
{
	struct station *station = &chart->stations[index];
	struct reply neighbours, neighbour;

	reply = station->reply = reply_keep(reply, &station->store);
	if (reply_field(reply, "name").bytes.size > 0)
		station->name = reply_field(reply, "name").bytes;
	if (station->name.size == 0)
		station->name = reply_field(reply, "id").bytes;
	for (neighbours = reply_field(reply, "neighbours"); reply_next(&neighbours, &neighbour);)
		add_span(chart, index, meet(chart, neighbour), neighbour);
}

static int compare_ends(const void *left, const void *right)
{
	const struct span *a = left, *b = right;

	return a->a != b->a ? COMPARE(a->a, b->a) : COMPARE(a->b, b->b);
}

static int compare_worth(const void *left, const void *right)
{
	const struct span *a = left, *b = right;

	if (a->adjacent != b->adjacent)
		return COMPARE(b->adjacent, a->adjacent);
	return !a->adjacent && a->cost != b->cost ? COMPARE(a->cost, b->cost) : compare_ends(a, b);
}

/* Each end reports a link, and the gloomier is believed. */
static void merge_spans(struct chart *chart)
{
	size_t kept = 0;

	qsort(chart->spans, chart->span_count, sizeof(struct span), compare_ends);
	for (size_t i = 0; i < chart->span_count; i++) {
		struct span span = chart->spans[i];

		if (kept > 0 && compare_ends(&span, &chart->spans[kept - 1]) == 0) {
			kept--;
			span.cost = fmax(span.cost, chart->spans[kept].cost);
			span.adjacent |= chart->spans[kept].adjacent;
		}
		span.cost = fmax(span.cost, 1);
		chart->spans[kept++] = span;
	}
	chart->span_count = kept;
}

static size_t find_part(size_t *parts, size_t station)
{
	while (parts[station] != station)
		station = parts[station] = parts[parts[station]];
	return station;
}

/* On a routed link nodes also watch some that are far off. Only those that join parts are drawn. */
static void prune_spans(struct chart *chart)
{
	size_t *parts = mem_resize(NULL, chart->count, sizeof(*parts)), kept = 0;

	for (size_t i = 0; i < chart->count; i++)
		parts[i] = i;
	qsort(chart->spans, chart->span_count, sizeof(struct span), compare_worth);
	for (size_t i = 0; i < chart->span_count; i++) {
		struct span span = chart->spans[i];
		size_t a = find_part(parts, span.a), b = find_part(parts, span.b);

		if (!span.adjacent && a == b)
			continue;
		parts[a] = b;
		chart->stations[span.a].link_count++;
		chart->stations[span.b].link_count++;
		chart->spans[kept++] = span;
	}
	chart->span_count = kept;
	free(parts);
}

struct chart chart_walk(struct connection *connection)
{
	struct chart chart = { 0 };

	connection_word(connection, "DCS.NODE");

	struct reply reply = connection_ask(connection), peer;

	take_description(&chart, meet(&chart, reply), reply);
	/* Where routing knows more than the neighbours, the walk need not wait to be led there. */
	connection_word(connection, "DCS.PEERS");
	for (reply = reply_field(connection_ask(connection), "peers"); reply_next(&reply, &peer);)
		meet(&chart, peer);

	for (size_t told = 1, asked = 1; told < chart.count; told++) {
		for (; asked < MIN(chart.count, told + QUESTIONS_OPEN); asked++) {
			connection_word(connection, "DCS.NODE");
			send_hex(connection, chart.stations[asked].id);
			send_hex(connection, chart.stations[asked].locator);
			connection_send(connection);
		}
		take_description(&chart, told, connection_receive(connection));
	}
	if (chart.span_count > 0) {
		merge_spans(&chart);
		prune_spans(&chart);
	}
	return chart;
}

enum exit_status chart_end(struct chart *chart)
{
	size_t silent = 0, blind = 0;

	for (struct station *station = chart->stations; station < chart->stations + chart->count;
	     station++) {
		if (!station_answered(station)) {
			silent++;
			blind += reply_field(station->reply, "neighbours").bytes.size == 0;
		}
		buf_free(&station->store);
		buf_free(&station->rumour);
	}
	if (blind > 0)
		remark("the answer is partial: %zu of %zu nodes did not answer, and may hide "
		       "others",
		       silent, chart->count);
	else if (silent > 0)
		remark("%zu of %zu nodes run an older dcsd or did not answer, so only their links "
		       "are known",
		       silent, chart->count);
	free(chart->stations);
	free(chart->spans);
	return blind > 0 ? EXIT_UNAVAILABLE : EXIT_DONE;
}
