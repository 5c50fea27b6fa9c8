/* How nodes and places in the mesh are named. */
#ifndef ROUTE_ADDRESS_H
#define ROUTE_ADDRESS_H

#include "base/buf.h"
#include "base/cursor.h"

#define NODE_NAME_MAX 64

/* Where a record lives. Each routing decides which node owns a point. */
typedef uint64_t point_t;

struct address {
	uint64_t id;     /* random, never 0, kept across restarts; the node's identity */
	point_t locator; /* where to find it, for routings with no member list; otherwise 0 */
};

static inline void address_write(struct buf *out, struct address address)
{
	buf_put_u64(out, address.id);
	buf_put_varint(out, address.locator);
}

static inline struct address address_read(struct cursor *in)
{
	struct address address;

	address.id = cursor_u64(in);
	address.locator = cursor_varint(in);
	return address;
}

static inline bool address_among(uint64_t id, const struct address *addresses, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (addresses[i].id == id)
			return true;
	}
	return false;
}

#endif
