/* Names as the socket spells them: TABLE/KEY, or a bare key of the default table. */
#include "resp/resp.h"
#include "table/options.h"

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
