/* DCS.NODE: what any one node of the mesh tells of itself. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/answer.h"
#include "daemon/command.h"

#define ID_DIGITS 16

/* As DCS.STATUS has them. */
static const char *const gauge_names[GAUGES] = {
	[GAUGE_UPTIME] = "uptime_ms",          [GAUGE_RECORDS] = "records",
	[GAUGE_DISK_BYTES] = "disk_bytes",     [GAUGE_QUOTA] = "quota",
	[GAUGE_MEMORY_BYTES] = "memory_bytes", [GAUGE_SHARDS] = "shards_held",
	[GAUGE_BYTES_SENT] = "bytes_sent",     [GAUGE_BYTES_RECEIVED] = "bytes_received",
};

static void answer_degrees(struct resp_list *fields, const char *name, int32_t microdegrees,
                           bool known)
{
	char text[16];

	snprintf(text, sizeof(text), "%s%d.%06d", microdegrees < 0 ? "-" : "",
	         abs(microdegrees) / MICRODEGREES, abs(microdegrees) % MICRODEGREES);
	resp_field_text(fields, name, known ? text : NULL);
}

static void answer_neighbour(struct buf *out, const struct acquaintance *neighbour)
{
	struct resp_list fields = resp_list_begin(out);
	char locator[ID_DIGITS + 1];

	snprintf(locator, sizeof(locator), "%016" PRIx64, neighbour->address.locator);
	resp_field_text(&fields, "name", neighbour->name[0] ? neighbour->name : NULL);
	answer_id(&fields, neighbour->address.id);
	resp_field_text(&fields, "locator", locator);
	answer_distance(&fields, neighbour->distance);
	resp_field_count(&fields, "adjacent", neighbour->adjacent);
	resp_list_end(&fields);
}

static void answer_node(struct buf *out, const struct request *request, const struct result *result)
{
	const struct description *node = result->description;

	(void)request;
	if (answer_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", node->name[0] ? node->name : NULL);
	answer_id(&fields, node->id);
	resp_field_count(&fields, "answered", node->answered);
	answer_degrees(&fields, "lat", node->position.latitude, node->placed);
	answer_degrees(&fields, "lon", node->position.longitude, node->placed);
	resp_field_count(&fields, "draining", node->draining);
	for (size_t i = 0; i < GAUGES; i++) {
		if (node->answered)
			resp_field_count(&fields, gauge_names[i], MIN(node->gauges[i], INT64_MAX));
		else
			resp_nil(resp_field(&fields, gauge_names[i]));
	}
	resp_array(resp_field(&fields, "neighbours"), node->neighbour_count);
	for (size_t i = 0; i < node->neighbour_count; i++)
		answer_neighbour(out, &node->neighbours[i]);
	resp_list_end(&fields);
}

/* A word that is absent leaves `out` alone. */
static bool take_hex(struct words *words, uint64_t *out)
{
	char text[ID_DIGITS + 1];

	if (words->count == 0)
		return true;
	if (!words_take_text(words, text, sizeof(text)) ||
	    strspn(text, "0123456789abcdefABCDEF") != ID_DIGITS)
		return false;
	*out = strtoull(text, NULL, 16);
	return true;
}

void cmd_dcs_node(struct call *call, struct words words)
{
	struct request request = { .kind = REQUEST_DESCRIBE };

	if (take_hex(&words, &request.node.id) && take_hex(&words, &request.node.locator))
		call_submit(call, &request, answer_node);
	else
		call_fail(
			call,
			"syntax error: use DCS.NODE [ID [LOCATOR]], each of 16 hexadecimal digits");
}
