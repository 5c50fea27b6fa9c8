#include "route/envelope.h"

#include "route/types.h"

enum {
	HAS_FROM = 1,
	HAS_TO = 2,
	HAS_TRAIL = 4,
	IS_DETOUR = 8,
};

#define HOPS_MAX UINT16_MAX

static bool is_implied(struct address address, uint64_t end)
{
	return address.id == end && address.locator == 0;
}

void envelope_write(struct buf *out, const struct envelope *envelope, uint64_t sender,
                    uint64_t receiver)
{
	bool has_from = !is_implied(envelope->from, sender);
	bool has_to = !is_implied(envelope->to, receiver);

	buf_put_u8(out, (uint8_t)((has_from ? HAS_FROM : 0) | (has_to ? HAS_TO : 0) |
	                          (envelope->trail_size ? HAS_TRAIL : 0) |
	                          (envelope->detour ? IS_DETOUR : 0)));
	if (has_from)
		address_write(out, envelope->from);
	if (has_to) {
		address_write(out, envelope->to);
		buf_put_varint(out, MIN(envelope->hops_left, HOPS_MAX));
	}
	if (envelope->trail_size)
		buf_put_blob(out, bytes_of(envelope->trail, envelope->trail_size));
}

bool envelope_read(struct envelope *out, struct bytes message, uint64_t sender, uint64_t receiver)
{
	struct cursor in = cursor_of(message);
	uint8_t flags = cursor_u8(&in);

	*out = (struct envelope){ .from.id = sender, .to.id = receiver, .hops_left = HOPS_UNSET };
	if (flags & HAS_FROM)
		out->from = address_read(&in);
	if (flags & HAS_TO) {
		out->to = address_read(&in);
		out->hops_left = cursor_bounded(&in, HOPS_MAX);
	}
	if (flags & HAS_TRAIL) {
		struct bytes trail = cursor_blob(&in, in.rest.size);

		out->trail_size = (uint8_t)MIN(trail.size, TRAIL_MAX);
		if (trail.size > 0)
			memcpy(out->trail, trail.data, out->trail_size);
	}
	out->detour = flags & IS_DETOUR;
	out->payload = in.rest;
	return !in.failed && flags < MESSAGE_TYPE_ROUTING && out->from.id != 0 &&
	       out->payload.size <= ROUTE_MESSAGE_MAX;
}
