#include "placement/list.h"
#include "table/options.h"
#include "table/report.h"

static void explain(struct buf *out, UNUSED const struct table_options *options,
                    const struct shard_report *shard)
{
	buf_printf(out, "The table %s. Only this one is shown.",
	           shard->holders[0].current
	                   ? "fits its cache, so every node has all of it"
	                   : "is larger than its cache, so each node has a sample");
}

const struct placement_spec gossip_spec = {
	.own_options = 1U << OPTION_CACHE | 1U << OPTION_DENSITY,
	.explain = explain,
};
