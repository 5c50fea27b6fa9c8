#include "place/standing.h"

#include "base/hash.h"
#include "place/replica.h"

enum {
	STANDING_CURRENT = 1,
	STANDING_ABSENT = 2,
	STANDING_UNVERIFIED = 4,
};

uint32_t circle_hash(struct address address)
{
	return (uint32_t)hash_mix(address.id);
}

/* A node with no replica can still say who it takes the holders to be. */
static size_t list_circle(struct table *table, unsigned shard, struct address *out)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	const struct partner *partner;
	size_t count = 0;

	if (!replica)
		return table_holders(table, shard, THIS_EPOCH, out);
	out[count++] = route_self(table->place->route);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_in_circle(partner) && count < CIRCLE_MAX)
			out[count++] = partner->address;
	}
	return count;
}

void standing_write(struct buf *out, struct table *table, unsigned shard, uint32_t asked)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	struct address circle[CIRCLE_MAX];
	size_t count = list_circle(table, shard, circle);
	uint32_t hash = 0;

	buf_put_u8(out, (uint8_t)((replica && replica_is_current(replica) ? STANDING_CURRENT : 0) |
	                          (!replica || replica->erasing ? STANDING_ABSENT : 0) |
	                          (replica && !replica->verified ? STANDING_UNVERIFIED : 0)));
	buf_put_varint(out, (uint64_t)((table_settling(table) + MILLISECOND - 1) / MILLISECOND));
	for (size_t i = 0; i < count; i++)
		hash += circle_hash(circle[i]);

	size_t start = out->size;

	for (size_t i = 0; i < count && hash != asked; i++)
		address_write(out, circle[i]);
	buf_wrap_blob(out, start);
}

struct standing standing_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct standing standing = {
		.current = flags & STANDING_CURRENT,
		.absent = flags & STANDING_ABSENT,
		.unverified = flags & STANDING_UNVERIFIED,
		.settling = cursor_bounded(in, UINT32_MAX) * MILLISECOND,
	};

	standing.circle = addresses_read(in);
	return standing;
}

struct bytes addresses_read(struct cursor *in)
{
	struct bytes addresses = cursor_blob(in, SIZE_MAX);
	struct cursor each = cursor_of(addresses);
	size_t count = 0;

	for (; cursor_more(&each); count++)
		address_read(&each);
	if (each.failed || count > CIRCLE_MAX)
		cursor_fail(in);
	return in->failed ? NO_BYTES : addresses;
}
