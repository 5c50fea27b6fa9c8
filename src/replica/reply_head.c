#include "replica/reply_head.h"

#include "base/hash.h"
#include "replica/internal.h"

enum {
	STANDING_CURRENT = 1,
	STANDING_ABSENT = 2,
	STANDING_UNVERIFIED = 4,
	STANDING_SHED = 8,
	STANDING_FORECAST = 16,
	STANDING_OVERFLOWED = 32,
	STANDING_HOST = 64,
	STANDING_NEW = 128,
};

uint32_t circle_hash(struct address address)
{
	return (uint32_t)hash_mix(address.id);
}

uint32_t circle_sum(const struct address *circle, size_t count)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += circle_hash(circle[i]);
	return sum;
}

/* A node with no replica can still say who it takes the holders to be. */
static size_t list_circle(struct table *table, unsigned shard, const struct asker *asker,
                          struct address *out)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	const struct partner *partner;
	size_t count = 0;

	if (!replica)
		return table_layout(table, shard, out).count;
	out[count++] = route_self(table->place->route);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_host(partner) &&
		    !hooks_of(replica)->host_may_have(partner, asker->name))
			continue;
		if (partner_in_circle(partner, asker->homes) && count < CIRCLE_MAX)
			out[count++] = partner->address;
	}
	return count;
}

static unsigned replica_flags(const struct replica *replica)
{
	if (!replica || replica->erasing)
		return STANDING_ABSENT;
	return (replica->verified ? 0 : STANDING_UNVERIFIED) | (replica->host ? STANDING_HOST : 0) |
	       (replica_is_new(replica) ? STANDING_NEW : 0) |
	       (hooks_of(replica)->is_overflowed(replica) ? STANDING_OVERFLOWED : 0) |
	       (place_now(replica_place(replica)) < replica->shed_until ? STANDING_SHED : 0);
}

bool standing_write(struct buf *out, struct table *table, unsigned shard, const struct asker *asker)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	struct forecast forecast = epoch_forecast(table, shard);
	struct address circle[CIRCLE_MAX];
	size_t count = list_circle(table, shard, asker, circle);
	uint32_t hash = circle_sum(circle, count);

	/* A client that sees other holders may know better: this node may have just started. */
	bool current = hash == asker->asked && replica && replica_is_current(replica) &&
	               (asker->homes != ALL_HOMES || !replica_hosts_may_have(replica, asker->name));
	bool warn = forecast.view.size > 0 && !asker->forewarned;

	buf_put_u8(out, (uint8_t)(replica_flags(replica) | (current ? STANDING_CURRENT : 0) |
	                          (warn ? STANDING_FORECAST : 0)));
	buf_put_varint(out, (uint64_t)((table_shard_settling(table, shard) + MILLISECOND - 1) /
	                               MILLISECOND));

	size_t start = out->size;

	for (size_t i = 0; i < count && hash != asker->asked; i++)
		address_write(out, circle[i]);
	buf_wrap_blob(out, start);
	if (warn)
		forecast_write(out, &forecast);
	return current;
}

struct standing standing_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct standing standing = {
		.current = flags & STANDING_CURRENT,
		.absent = flags & STANDING_ABSENT,
		.shed = flags & STANDING_SHED,
		.unverified = flags & STANDING_UNVERIFIED,
		.overflowed = flags & STANDING_OVERFLOWED,
		.host = flags & STANDING_HOST,
		.is_new = flags & STANDING_NEW,
		.settling = cursor_bounded(in, UINT32_MAX) * MILLISECOND,
	};

	standing.circle = addresses_read(in);
	if (flags & STANDING_FORECAST)
		standing.forecast = forecast_read(in);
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
