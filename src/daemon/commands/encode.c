#include "daemon/commands/encode.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/commands/args.h"
#include "daemon/config/coordinates.h"
#include "route/route.h"
#include "trust/entry.h"

bool encode_failure(struct buf *out, const struct result *result)
{
	static const char *const args[] = {
		[OUTCOME_NOT_FOUND] = "NOTFOUND",      [OUTCOME_INVALID] = "ERR",
		[OUTCOME_UNAVAILABLE] = "UNAVAILABLE", [OUTCOME_NO_ROOM] = "NOROOM",
		[OUTCOME_NOT_PERMITTED] = "NOPERM",    [OUTCOME_UNMET] = "UNMET",
	};

	if (result->outcome == OUTCOME_OK)
		return false;
	resp_error(out, "%s %s", args[result->outcome], result->reason);
	return true;
}

void encode_no_table(struct buf *out, struct bytes table)
{
	resp_error(out, "NOTFOUND there is no table '%.*s'; 'dcsctl table list' shows them",
	           QUOTED(table));
}

void encode_name(struct resp_list *fields, struct bytes table, struct bytes key)
{
	struct buf name = { 0 };

	name_join(&name, table, key, false);
	resp_bulk(resp_field(fields, "name"), buf_bytes(&name));
	buf_free(&name);
}

void encode_ttl_field(struct resp_list *fields, usec_t ttl)
{
	if (ttl == NEVER)
		resp_nil(resp_field(fields, "ttl_ms"));
	else
		resp_integer(resp_field(fields, "ttl_ms"), milliseconds_left(ttl));
}

void encode_item(struct resp_list *fields, const struct item *item, bool with_value)
{
	if (with_value)
		resp_bulk(resp_field(fields, "value"), item->value);
	encode_ttl_field(fields, item->ttl);
	resp_field_printf(fields, "version", "%016" PRIx64 "-%016" PRIx64, item->version.clock,
	                  item->version.node);
	if (item->writer) {
		char key[KEY_TEXT_MAX];

		resp_field_text(fields, "writer", identity_format(key, &item->writer->identity));
		resp_field_text(fields, "writer_name", item->writer->name);
	}
}

void encode_next(struct resp_list *fields, const struct result *result)
{
	char next[2 * 16 + 1];

	snprintf(next, sizeof(next), "%016" PRIx64 "%016" PRIx64, result->next.major,
	         result->next.minor);
	resp_field_text(fields, "next", result->more ? next : NULL);
}

/* With as few digits as read back the same, so that 21.3 is not 21.300000000000001. */
static void encode_real(struct resp_list *fields, const char *name, double number, bool known)
{
	char text[32];

	for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, number);
		if (strtod(text, NULL) == number)
			break;
	}
	resp_field_text(fields, name, known && isfinite(number) ? text : NULL);
}

void encode_summary_fields(struct resp_list *fields, const struct summary *summary)
{
	bool any = summary->numbers > 0;

	resp_field_count(fields, "count", summary->count);
	resp_field_count(fields, "numbers", summary->numbers);
	encode_real(fields, "min", summary->min, any);
	encode_real(fields, "max", summary->max, any);
	encode_real(fields, "mean", any ? summary->sum / (double)summary->numbers : 0, any);
	encode_real(fields, "sum", summary->sum, any);
}

void encode_column(struct buf *out, const char *name, const struct summary *summary)
{
	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", name);
	encode_summary_fields(&fields, summary);
	resp_list_end(&fields);
}

void encode_id(struct resp_list *fields, uint64_t id)
{
	resp_field_printf(fields, "id", "%016" PRIx64, id);
}

void encode_distance(struct resp_list *fields, uint32_t distance)
{
	char hops[32];

	snprintf(hops, sizeof(hops), "%.15g", (double)distance / DISTANCE_HOP);
	resp_field_text(fields, "distance", distance == DISTANCE_UNKNOWN ? NULL : hops);
}

void encode_milliseconds(struct resp_list *fields, const char *name, usec_t span)
{
	resp_field_printf(fields, name, "%.2f", (double)span / MILLISECOND);
}

void encode_quality(struct resp_list *fields, const struct link_quality *quality)
{
	if (quality && quality->tries >= QUALITY_TRIES_MIN)
		resp_field_printf(fields, "loss", "%.2f", (double)quality->lost / quality->tries);
	else
		resp_nil(resp_field(fields, "loss"));
	if (quality && quality->rtt > 0)
		encode_milliseconds(fields, "rtt_ms", quality->rtt);
	else
		resp_nil(resp_field(fields, "rtt_ms"));
	if (quality) {
		resp_field_count(fields, "tries", quality->tries);
		resp_field_count(fields, "rate", quality->rate);
	} else {
		resp_nil(resp_field(fields, "tries"));
		resp_nil(resp_field(fields, "rate"));
	}
}

void encode_position(struct resp_list *fields, const char *latitude, const char *longitude,
                     const struct position *at)
{
	char text[DEGREES_TEXT_MAX];

	resp_field_text(fields, latitude, at ? format_degrees(text, at->latitude) : NULL);
	resp_field_text(fields, longitude, at ? format_degrees(text, at->longitude) : NULL);
}

void encode_value(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (result->outcome == OUTCOME_NOT_FOUND)
		resp_nil(out);
	else if (!encode_failure(out, result))
		resp_bulk(out, result->items[0].value);
}
