#include "replica/reply_head.h"

#include "base/hash.h"
#include "replica/internal.h"

enum {
	REPLY_HEAD_CURRENT = 1,
	REPLY_HEAD_ABSENT = 2,
	REPLY_HEAD_UNVERIFIED = 4,
	REPLY_HEAD_SHED = 8,
	REPLY_HEAD_NEXT_VIEW = 16,
	REPLY_HEAD_OVERFLOWED = 32,
	REPLY_HEAD_HOST = 64,
	REPLY_HEAD_NEW = 128,
};

uint32_t ask_set_hash(struct address address)
{
	return (uint32_t)hash_mix(address.id);
}

static uint32_t ask_set_sum(const struct address *ask_set, size_t count)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += ask_set_hash(ask_set[i]);
	return sum;
}

/* A node with no replica can still say who it takes the holders to be. */
static size_t list_ask_set(struct table *table, unsigned shard, const struct asker *asker,
                           struct address *out)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	const struct partner *partner;
	size_t count = 0;

	if (!replica)
		return table_layout(table, shard, out).count;
	out[count++] = route_self(table->core->route);
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_host(partner) &&
		    !hooks_of(replica)->host_may_have(partner, asker->name))
			continue;
		if (partner_in_ask_set(partner, asker->stripes) && count < ASK_SET_MAX)
			out[count++] = partner->address;
	}
	return count;
}

static unsigned replica_flags(const struct replica *replica)
{
	if (!replica || replica->erasing)
		return REPLY_HEAD_ABSENT;
	return (replica->verified ? 0 : REPLY_HEAD_UNVERIFIED) |
	       (replica->host ? REPLY_HEAD_HOST : 0) |
	       (replica_is_new(replica) ? REPLY_HEAD_NEW : 0) |
	       (hooks_of(replica)->is_overflowed(replica) ? REPLY_HEAD_OVERFLOWED : 0) |
	       (core_now(replica_core(replica)) < replica->shed_until ? REPLY_HEAD_SHED : 0);
}

bool reply_head_write(struct buf *out, struct table *table, unsigned shard,
                      const struct asker *asker)
{
	const struct replica *replica = table_shard(table, shard)->replica;
	struct next_view next_view = next_view_of(table, shard);
	struct address ask_set[ASK_SET_MAX];
	size_t count = list_ask_set(table, shard, asker, ask_set);
	uint32_t hash = ask_set_sum(ask_set, count);

	/* A client that sees other holders may know better: this node may have just started. */
	bool current =
		hash == asker->asked && replica && replica_is_current(replica) &&
		(asker->stripes != ALL_STRIPES || !replica_hosts_may_have(replica, asker->name));
	bool warn = next_view.view.size > 0 && !asker->knows_next_view;

	buf_put_u8(out, (uint8_t)(replica_flags(replica) | (current ? REPLY_HEAD_CURRENT : 0) |
	                          (warn ? REPLY_HEAD_NEXT_VIEW : 0)));
	buf_put_varint(out, (uint64_t)((table_shard_settling(table, shard) + MILLISECOND - 1) /
	                               MILLISECOND));

	size_t start = out->size;

	for (size_t i = 0; i < count && hash != asker->asked; i++)
		address_write(out, ask_set[i]);
	buf_wrap_blob(out, start);
	if (warn)
		next_view_write(out, &next_view);
	return current;
}

struct reply_head reply_head_read(struct cursor *in)
{
	uint8_t flags = cursor_u8(in);
	struct reply_head head = {
		.current = flags & REPLY_HEAD_CURRENT,
		.absent = flags & REPLY_HEAD_ABSENT,
		.shed = flags & REPLY_HEAD_SHED,
		.unverified = flags & REPLY_HEAD_UNVERIFIED,
		.overflowed = flags & REPLY_HEAD_OVERFLOWED,
		.host = flags & REPLY_HEAD_HOST,
		.is_new = flags & REPLY_HEAD_NEW,
		.settling = cursor_bounded(in, UINT32_MAX) * MILLISECOND,
	};

	head.ask_set = addresses_read(in);
	if (flags & REPLY_HEAD_NEXT_VIEW)
		head.next_view = next_view_read(in);
	return head;
}

struct bytes addresses_read(struct cursor *in)
{
	struct bytes addresses = cursor_blob(in, SIZE_MAX);
	struct cursor each = cursor_of(addresses);
	size_t count = 0;

	for (; cursor_more(&each); count++)
		address_read(&each);
	if (each.failed || count > ASK_SET_MAX)
		cursor_fail(in);
	return in->failed ? NO_BYTES : addresses;
}
