#include "daemon/answer.h"

#include <inttypes.h>
#include <stdio.h>

#include "route/route.h"

bool answer_failure(struct buf *out, const struct result *result)
{
	static const char *const words[] = {
		[OUTCOME_NOT_FOUND] = "NOTFOUND",
		[OUTCOME_INVALID] = "ERR",
		[OUTCOME_UNAVAILABLE] = "UNAVAILABLE",
		[OUTCOME_NO_ROOM] = "NOROOM",
	};

	if (result->outcome == OUTCOME_OK)
		return false;
	resp_error(out, "%s %s", words[result->outcome], result->reason);
	return true;
}

static const uint8_t *find_slash(struct bytes name)
{
	return name.size > 0 ? memchr(name.data, '/', name.size) : NULL;
}

struct bytes name_table(struct bytes name)
{
	const uint8_t *slash = find_slash(name);

	return slash ? bytes_of(name.data, (size_t)(slash - name.data))
	             : bytes_of_string(DEFAULT_TABLE);
}

struct bytes name_key(struct bytes name)
{
	const uint8_t *slash = find_slash(name);

	return slash ? bytes_of(slash + 1, name.size - (size_t)(slash + 1 - name.data)) : name;
}

void name_join(struct buf *out, struct bytes table, struct bytes key, bool bare)
{
	if (!bare || !bytes_equal(table, bytes_of_string(DEFAULT_TABLE)) || find_slash(key)) {
		buf_put(out, table);
		buf_put_u8(out, '/');
	}
	buf_put(out, key);
}

void answer_name(struct resp_list *fields, struct bytes table, struct bytes key)
{
	struct buf name = { 0 };

	name_join(&name, table, key, false);
	resp_bulk(resp_field(fields, "name"), buf_bytes(&name));
	buf_free(&name);
}

void answer_item(struct resp_list *fields, const struct item *item, bool with_value)
{
	char version[2 * 16 + 2];

	if (with_value)
		resp_bulk(resp_field(fields, "value"), item->value);
	if (item->ttl == NEVER)
		resp_nil(resp_field(fields, "ttl_ms"));
	else
		resp_integer(resp_field(fields, "ttl_ms"), milliseconds_left(item->ttl));
	snprintf(version, sizeof(version), "%016" PRIx64 "-%016" PRIx64, item->version.clock,
	         item->version.node);
	resp_field_text(fields, "version", version);
}

void answer_id(struct resp_list *fields, uint64_t id)
{
	char text[16 + 1];

	snprintf(text, sizeof(text), "%016" PRIx64, id);
	resp_field_text(fields, "id", text);
}

void answer_distance(struct resp_list *fields, uint32_t distance)
{
	char hops[32];

	snprintf(hops, sizeof(hops), "%.15g", (double)distance / DISTANCE_HOP);
	resp_field_text(fields, "distance", distance == DISTANCE_UNKNOWN ? NULL : hops);
}
