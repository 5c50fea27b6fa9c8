#include "placement/adaptive/demand.h"

#include "base/memory.h"

/* Far beyond any honest load, and low enough that costs cannot overflow. */
#define LOAD_MAX (UINT64_C(1) << 40)

static void append(struct tally *tally, enum demand demand, struct client_load load)
{
	size_t index = tally->counts[demand]++;

	tally->loads[demand] = mem_resize(tally->loads[demand], index + 1, sizeof(load));
	tally->loads[demand][index] = load;
}

void tally_add(struct tally *tally, enum demand demand, struct client_load load, size_t limit,
               struct rng *rng)
{
	struct client_load *into = NULL;

	for (size_t i = 0; i < tally->counts[demand]; i++) {
		struct client_load *each = &tally->loads[demand][i];

		if (each->client.id == load.client.id) {
			each->bytes = MIN(each->bytes + load.bytes, LOAD_MAX);
			return;
		}
		if (!into || each->bytes < into->bytes)
			into = each;
	}
	if (!into || tally->counts[demand] < limit) {
		append(tally, demand, load);
		return;
	}
	/* One stands for both, by chance in proportion, so that no client is favoured. */
	into->bytes = MIN(into->bytes + load.bytes, LOAD_MAX);
	if (rng_u64(rng) % MAX(into->bytes, 1) < load.bytes)
		into->client = load.client;
}

void tally_merge(struct tally *tally, const struct tally *other, struct rng *rng)
{
	tally->reads += other->reads;
	tally->writes += other->writes;
	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		size_t limit = demand == DEMAND_GET ? TALLY_READERS_MAX : TALLY_CLIENTS_MAX;

		for (size_t i = 0; i < other->counts[demand]; i++)
			tally_add(tally, demand, other->loads[demand][i], limit, rng);
	}
}

void tally_free(struct tally *tally)
{
	for (size_t i = 0; i < DEMANDS; i++)
		free(tally->loads[i]);
	*tally = (struct tally){ 0 };
}

void tally_write(struct buf *out, const struct tally *tally)
{
	buf_put_varint(out, tally->reads);
	buf_put_varint(out, tally->writes);

	size_t start = out->size;

	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		for (size_t i = 0; i < tally->counts[demand]; i++) {
			buf_put_u8(out, (uint8_t)demand);
			address_write(out, tally->loads[demand][i].client);
			buf_put_varint(out, tally->loads[demand][i].bytes);
		}
	}
	buf_wrap_blob(out, start);
}

struct tally tally_read(struct cursor *in)
{
	struct tally tally = { .reads = cursor_bounded(in, UINT32_MAX) };

	tally.writes = cursor_bounded(in, UINT32_MAX);
	for (struct cursor each = cursor_of(cursor_blob(in, SIZE_MAX)); cursor_more(&each);) {
		uint8_t demand = cursor_u8(&each);
		struct client_load load = { .client = address_read(&each) };

		load.bytes = cursor_varint(&each);
		load.bytes = MIN(load.bytes, LOAD_MAX);
		if (each.failed)
			cursor_fail(in);
		else if (demand < DEMANDS && tally.counts[demand] < TALLY_CLIENTS_MAX)
			append(&tally, (enum demand)demand, load);
	}
	return tally;
}
