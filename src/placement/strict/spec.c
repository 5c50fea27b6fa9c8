#include "placement/list.h"
#include "placement/strict/configuration.h"
#include "table/options.h"
#include "table/report.h"

_Static_assert(STRICT_COPIES_MAX == 9 && STRICT_SHARDS_MAX == 64, "messages spell them out");

static const char *refuse(const struct table_options *options)
{
	const uint64_t *value = options->value;

	if (value[OPTION_STORAGE] == STORAGE_MEMORY)
		return "a strict table must be on disk, or a restart would free every name";
	if (value[OPTION_KEEP] || value[OPTION_REPLICAS] || value[OPTION_EPOCH_MESSAGES])
		return "keep, replicas and epoch-messages do not apply to a strict table";
	if (value[OPTION_COPIES] > STRICT_COPIES_MAX)
		return "a strict table can have at most 9 copies";
	if (value[OPTION_SHARDS] > STRICT_SHARDS_MAX)
		return "a strict table can have at most 64 shards";
	return NULL;
}

static const char *refuse_change(const struct table_options *old,
                                 const struct table_options *options)
{
	if (old->value[OPTION_SHARDS] == options->value[OPTION_SHARDS])
		return NULL;
	return "a strict table cannot change its shards; export it, drop it and create it again";
}

static void explain(struct buf *out, UNUSED const struct table_options *options,
                    const struct shard_report *shard)
{
	buf_printf(out, "Each operation needs %zu of its %zu holders%s.",
	           shard->holder_count / 2 + 1, shard->holder_count,
	           shard->partial ? ", and too few are in reach" : ", which change by agreement");
}

const struct placement_spec strict_spec = {
	.strict = true,
	.refuse = refuse,
	.refuse_change = refuse_change,
	.explain = explain,
};
