/* What any one node of the mesh tells of itself. */
#include <inttypes.h>
#include <stdlib.h>

#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "resp/reply.h"

#define ID_DIGITS 16

/* As DCS.STATUS has them. */
static const char *const gauge_names[GAUGES] = {
	[GAUGE_UPTIME] = "uptime_ms",          [GAUGE_RECORDS] = "records",
	[GAUGE_DISK_BYTES] = "disk_bytes",     [GAUGE_QUOTA] = "quota",
	[GAUGE_MEMORY_BYTES] = "memory_bytes", [GAUGE_SHARDS] = "shards_held",
	[GAUGE_BYTES_SENT] = "bytes_sent",     [GAUGE_BYTES_RECEIVED] = "bytes_received",
};

static void encode_neighbour(struct buf *out, const struct neighbour_report *neighbour)
{
	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", neighbour->name[0] ? neighbour->name : NULL);
	encode_id(&fields, neighbour->address.id);
	resp_field_printf(&fields, "locator", "%016" PRIx64, neighbour->address.locator);
	encode_distance(&fields, neighbour->distance);
	resp_field_count(&fields, "adjacent", neighbour->adjacent);
	resp_field_text(&fields, "interface",
	                neighbour->interface[0] ? neighbour->interface : NULL);
	encode_quality(&fields, neighbour->interface[0] ? &neighbour->quality : NULL);
	resp_list_end(&fields);
}

/* Another daemon wrote it, so it must be one whole value before a client may have it. */
static bool has_report(const struct description *node)
{
	struct bytes rest = node->report;
	struct reply report;

	return reply_parse(&rest, &report) == REPLY_WHOLE && report.type == REPLY_ARRAY &&
	       rest.size == 0;
}

static void encode_report(struct buf *out, const struct description *node)
{
	if (has_report(node))
		buf_put(out, node->report);
	else
		resp_nil(out);
}

static void encode_node(struct buf *out, const struct request *request, const struct result *result)
{
	const struct description *node = result->description;

	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", node->name[0] ? node->name : NULL);
	encode_id(&fields, node->id);
	resp_field_count(&fields, "answered", node->answered);
	encode_position(&fields, "lat", "lon", node->placed ? &node->position : NULL);
	resp_field_count(&fields, "draining", node->draining);
	resp_field_count(&fields, "hold", !node->observer);
	resp_field_count(&fields, "surveying", node->surveying);
	if (request->asks & ASK_HEALTH)
		encode_report(resp_field(&fields, "health"), node);
	for (size_t i = 0; i < GAUGES; i++) {
		if (node->answered)
			resp_field_count(&fields, gauge_names[i], MIN(node->gauges[i], INT64_MAX));
		else
			resp_nil(resp_field(&fields, gauge_names[i]));
	}
	resp_array(resp_field(&fields, "neighbours"), node->neighbour_count);
	for (size_t i = 0; i < node->neighbour_count; i++)
		encode_neighbour(out, &node->neighbours[i]);
	resp_list_end(&fields);
}

static void encode_ping(struct buf *out, UNUSED const struct request *request,
                        const struct result *result)
{
	const struct description *node = result->description;

	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", node->name[0] ? node->name : NULL);
	encode_id(&fields, node->id);
	resp_field_count(&fields, "answered", node->answered);
	encode_distance(&fields, node->distance);
	if (node->answered)
		encode_milliseconds(&fields, "rtt_ms", node->round_trip);
	else
		resp_nil(resp_field(&fields, "rtt_ms"));
	resp_list_end(&fields);
}

static void encode_status(struct buf *out, UNUSED const struct request *request,
                          const struct result *result)
{
	const struct description *node = result->description;

	if (encode_failure(out, result))
		return;
	if (has_report(node))
		buf_put(out, node->report);
	else
		encode_failure(
			out, &(struct result){
				     .outcome = OUTCOME_UNAVAILABLE,
				     .reason = node->answered
		                                       ? "that node is of release 0.1.0, which "
		                                         "tells its status only to its own clients"
		                                       : "that node does not answer; see 'dcsctl "
		                                         "check'" });
}

/* Leaves the argument, and `out`, alone unless it is one. */
static void take_hex(struct args *args, uint64_t *out)
{
	struct args rest = *args;
	char text[ID_DIGITS + 1];

	if (args_take_text(&rest, text, sizeof(text)) &&
	    strspn(text, "0123456789abcdefABCDEF") == ID_DIGITS) {
		*out = strtoull(text, NULL, 16);
		*args = rest;
	}
}

static struct request take_node(struct args *args, uint8_t asks)
{
	struct request request = { .kind = REQUEST_DESCRIBE, .asks = asks };

	take_hex(args, &request.node.id);
	take_hex(args, &request.node.locator);
	return request;
}

static void submit(struct command *cmd, struct args rest, const struct request *request,
                   result_encoder *encode, const char *usage)
{
	if (rest.count == 0)
		command_submit(cmd, request, encode);
	else
		command_fail(
			cmd,
			"syntax error: use %s, where ID and LOCATOR have 16 hexadecimal digits",
			usage);
}

void cmd_dcs_node(struct command *cmd, struct args args)
{
	struct request request = take_node(&args, 0);

	if (args_take_keyword(&args, "survey"))
		request.asks |= ASK_SURVEY;
	if (args_take_keyword(&args, "health"))
		request.asks |= ASK_HEALTH;
	submit(cmd, args, &request, encode_node, "DCS.NODE [ID [LOCATOR]] [SURVEY] [HEALTH]");
}

void cmd_dcs_ping(struct command *cmd, struct args args)
{
	struct request request = take_node(&args, ASK_PING);

	submit(cmd, args, &request, encode_ping, "DCS.PING ID [LOCATOR]");
}

void cmd_dcs_status_of(struct command *cmd, struct args args)
{
	struct request request = take_node(&args, ASK_STATUS);

	submit(cmd, args, &request, encode_status, "DCS.STATUS [ID [LOCATOR]]");
}
