/* ping. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/units.h"
#include "ctl/action.h"
#include "ctl/diagnose/find_node.h"
#include "resp/resp.h"

#define DEFAULT_COUNT 3
#define COUNT_MAX     100000
#define PING_GAP      (200 * MILLISECOND)

static const struct output_field ping_fields[] = {
	{ .key = "name", .type = FIELD_TEXT },
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "distance", .type = FIELD_REAL },
	{ .key = "sent", .type = FIELD_NUMBER },
	{ .key = "answered", .type = FIELD_NUMBER },
	{ .key = "rtt_ms", .type = FIELD_REAL },
	{ .key = "rtt_min_ms", .type = FIELD_REAL },
	{ .key = "rtt_max_ms", .type = FIELD_REAL },
	{ 0 },
};

struct pings {
	const char *name;
	uint64_t sent, answered;
	double total, least, most;
	struct reply last;
};

static void print_name(const struct context *context, const struct pings *pings)
{
	struct buf name = { 0 };

	text_format(&name, bytes_of_string(pings->name), context->output.terminal);
	fwrite(name.data, 1, name.size, stdout);
	buf_free(&name);
}

static void ping_once(struct context *context, struct node_address address, struct pings *pings)
{
	connection_word(&context->connection, "DCS.PING");
	node_address_send(&context->connection, address);
	pings->last = connection_ask(&context->connection);
	pings->sent++;

	bool answered = reply_field(pings->last, "answered").integer;
	double trip = reply_real(reply_field(pings->last, "rtt_ms"));
	struct reply distance = reply_field(pings->last, "distance");

	if (answered) {
		pings->answered++;
		pings->total += trip;
		pings->least = fmin(pings->least, trip);
		pings->most = fmax(pings->most, trip);
	}
	if (context->output.json)
		return;
	print_name(context, pings);
	if (!answered)
		puts(" did not answer");
	else if (distance.type == REPLY_NIL)
		printf(" answered in %.2f ms\n", trip);
	else
		printf(" answered in %.2f ms, from %g hop%s away\n", trip, reply_real(distance),
		       reply_real(distance) == 1 ? "" : "s");
	flush_output();
}

static void print_json(const struct context *context, const struct pings *pings)
{
	struct reply name = reply_field(pings->last, "name"),
		     distance = reply_field(pings->last, "distance");
	struct buf record = { 0 };
	struct resp_list fields = resp_list_begin(&record);

	resp_bulk(resp_field(&fields, "name"),
	          name.bytes.size > 0 ? name.bytes : bytes_of_string(pings->name));
	resp_bulk(resp_field(&fields, "id"), reply_field(pings->last, "id").bytes);
	if (distance.type != REPLY_NIL)
		resp_bulk(resp_field(&fields, "distance"), distance.bytes);
	resp_field_count(&fields, "sent", pings->sent);
	resp_field_count(&fields, "answered", pings->answered);
	if (pings->answered > 0) {
		resp_field_printf(&fields, "rtt_ms", "%.2f",
		                  pings->total / (double)pings->answered);
		resp_field_printf(&fields, "rtt_min_ms", "%.2f", pings->least);
		resp_field_printf(&fields, "rtt_max_ms", "%.2f", pings->most);
	}
	resp_list_end(&fields);
	output_record(&context->output, record_of(&record), ping_fields);
	buf_free(&record);
}

enum exit_status do_ping(struct context *context)
{
	char *const *words = context->arguments.words;
	struct pings pings = { .name = words[0], .least = INFINITY };
	uint64_t count = DEFAULT_COUNT;

	if (words[1] && (!parse_count(words[1], &count) || count == 0 || count > COUNT_MAX))
		fail(EXIT_USAGE, "the count must be from 1 to %d, not '%s'", COUNT_MAX, words[1]);

	struct node_address address = find_node(&context->connection, pings.name);

	ping_once(context, address, &pings);
	while (pings.sent < count) {
		nanosleep(&(struct timespec){ .tv_nsec = PING_GAP * 1000 }, NULL);
		ping_once(context, address, &pings);
	}
	if (context->output.json)
		print_json(context, &pings);
	if (pings.answered == 0)
		fail(EXIT_UNAVAILABLE, "node %s does not answer; see 'dcsctl check'", pings.name);
	return EXIT_DONE;
}
