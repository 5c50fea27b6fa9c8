#include "placement/strict/configuration.h"

const struct holder *holders_find(const struct holders *holders, uint64_t id)
{
	for (size_t i = 0; i < holders->count; i++) {
		if (holders->each[i].address.id == id)
			return &holders->each[i];
	}
	return NULL;
}

bool holders_equal(const struct holders *a, const struct holders *b)
{
	for (size_t i = 0; i < a->count; i++) {
		const struct holder *same = holders_find(b, a->each[i].address.id);

		if (!same || same->incarnation != a->each[i].incarnation)
			return false;
	}
	return a->count == b->count;
}

void holders_add(struct holders *holders, struct holder holder)
{
	if (holders->count < STRICT_COPIES_MAX && !holders_find(holders, holder.address.id))
		holders->each[holders->count++] = holder;
}

bool configuration_has(const struct configuration *configuration, uint64_t id)
{
	return holders_find(&configuration->holders, id) || holders_find(&configuration->next, id);
}

static void holders_write(struct buf *out, const struct holders *holders)
{
	buf_put_varint(out, holders->count);
	for (size_t i = 0; i < holders->count; i++) {
		address_write(out, holders->each[i].address);
		buf_put_varint(out, holders->each[i].incarnation);
	}
}

static void holders_read(struct cursor *in, struct holders *holders)
{
	holders->count = 0;
	for (size_t left = cursor_bounded(in, STRICT_COPIES_MAX); left > 0; left--) {
		struct holder holder = { .address = address_read(in) };

		holder.incarnation = cursor_varint(in);
		holders_add(holders, holder);
	}
}

void configuration_write(struct buf *out, const struct configuration *configuration)
{
	buf_put_varint(out, configuration->epoch);
	holders_write(out, &configuration->holders);
	holders_write(out, &configuration->next);
	buf_put_varint(out, configuration->floor);
	buf_put_varint(out, configuration->horizon);
	buf_put_varint(out, configuration->oldest);
}

bool configuration_decode(struct configuration *configuration, struct bytes encoded)
{
	struct cursor in = cursor_of(encoded);

	configuration->epoch = cursor_varint(&in);
	holders_read(&in, &configuration->holders);
	holders_read(&in, &configuration->next);
	configuration->floor = cursor_varint(&in);
	configuration->horizon = cursor_varint(&in);
	configuration->oldest = cursor_varint(&in);
	return !in.failed && configuration->holders.count > 0;
}
