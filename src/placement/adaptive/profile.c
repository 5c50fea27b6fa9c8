#include "placement/adaptive/profile.h"

#include "base/memory.h"

/* Far beyond any honest load, and low enough that costs cannot overflow. */
#define LOAD_MAX (UINT64_C(1) << 40)

void profile_add(struct profile *profile, enum demand demand, struct client_load load, size_t limit,
                 struct rng *rng)
{
	struct client_load *into = NULL;

	for (size_t i = 0; i < profile->counts[demand]; i++) {
		struct client_load *each = &profile->loads[demand][i];

		if (each->client.id == load.client.id) {
			each->bytes = MIN(each->bytes + load.bytes, LOAD_MAX);
			return;
		}
		if (!into || each->bytes < into->bytes)
			into = each;
	}
	if (!into || profile->counts[demand] < limit) {
		*APPEND(profile->loads[demand], profile->counts[demand]) = load;
		return;
	}
	/* One stands for both, by chance in proportion, so that no client is favoured. */
	into->bytes = MIN(into->bytes + load.bytes, LOAD_MAX);
	if (rng_u64(rng) % MAX(into->bytes, 1) < load.bytes)
		into->client = load.client;
}

void profile_merge(struct profile *profile, const struct profile *other, bool precise,
                   struct rng *rng)
{
	profile->reads += other->reads;
	profile->writes += other->writes;
	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		size_t limit =
			precise || demand == DEMAND_GET ? PROFILE_SAMPLE_MAX : PROFILE_REPORT_MAX;

		for (size_t i = 0; i < other->counts[demand]; i++)
			profile_add(profile, demand, other->loads[demand][i], limit, rng);
	}
}

void profile_free(struct profile *profile)
{
	for (size_t i = 0; i < DEMANDS; i++)
		free(profile->loads[i]);
	*profile = (struct profile){ 0 };
}

void profile_write(struct buf *out, const struct profile *profile)
{
	buf_put_varint(out, profile->reads);
	buf_put_varint(out, profile->writes);

	size_t start = out->size;

	for (enum demand demand = 0; demand < DEMANDS; demand++) {
		for (size_t i = 0; i < profile->counts[demand]; i++) {
			buf_put_u8(out, (uint8_t)demand);
			address_write(out, profile->loads[demand][i].client);
			buf_put_varint(out, profile->loads[demand][i].bytes);
		}
	}
	buf_wrap_blob(out, start);
}

struct profile profile_read(struct cursor *in)
{
	struct profile profile = { .reads = cursor_bounded(in, UINT32_MAX) };

	profile.writes = cursor_bounded(in, UINT32_MAX);
	for (struct cursor each = cursor_of(cursor_blob(in, SIZE_MAX)); cursor_more(&each);) {
		uint8_t demand = cursor_u8(&each);
		struct client_load load = { .client = address_read(&each) };

		load.bytes = cursor_varint(&each);
		load.bytes = MIN(load.bytes, LOAD_MAX);
		if (each.failed)
			cursor_fail(in);
		else if (demand < DEMANDS && profile.counts[demand] < PROFILE_REPORT_MAX)
			*APPEND(profile.loads[demand], profile.counts[demand]) = load;
	}
	return profile;
}
