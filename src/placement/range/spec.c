#include "placement/list.h"
#include "table/options.h"

static const char *refuse_change(const struct table_options *old,
                                 const struct table_options *options)
{
	if (old->value[OPTION_SHARDS] == options->value[OPTION_SHARDS])
		return NULL;
	return "rebalancing chooses the zones of a range table; use `rebalance`";
}

static void explain(struct buf *out, UNUSED const struct table_options *options,
                    UNUSED const struct shard_report *shard)
{
	buf_printf(out, "The shard is a zone of rows that are near in value. They move when the "
	                "table is rebalanced.");
}

const struct placement_spec range_spec = {
	.own_options = 1U << OPTION_REBALANCE,
	.has_dimensions = true,
	.refuse_change = refuse_change,
	.explain = explain,
};
