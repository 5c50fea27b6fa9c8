/* DCS.NODE: what any one node of the mesh tells of itself. */
#include <inttypes.h>
#include <stdlib.h>

#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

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
	resp_list_end(&fields);
}

static void encode_node(struct buf *out, const struct request *request, const struct result *result)
{
	const struct description *node = result->description;

	(void)request;
	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", node->name[0] ? node->name : NULL);
	encode_id(&fields, node->id);
	resp_field_count(&fields, "answered", node->answered);
	encode_position(&fields, "lat", "lon", node->placed ? &node->position : NULL);
	resp_field_count(&fields, "draining", node->draining);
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

/* An argument that is absent leaves `out` alone. */
static bool take_hex(struct args *args, uint64_t *out)
{
	char text[ID_DIGITS + 1];

	if (args->count == 0)
		return true;
	if (!args_take_text(args, text, sizeof(text)) ||
	    strspn(text, "0123456789abcdefABCDEF") != ID_DIGITS)
		return false;
	*out = strtoull(text, NULL, 16);
	return true;
}

void cmd_dcs_node(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_DESCRIBE };

	if (take_hex(&args, &request.node.id) && take_hex(&args, &request.node.locator))
		command_submit(cmd, &request, encode_node);
	else
		command_fail(
			cmd,
			"syntax error: use DCS.NODE [ID [LOCATOR]], each of 16 hexadecimal digits");
}
