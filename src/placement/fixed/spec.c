#include "placement/list.h"
#include "table/options.h"
#include "table/report.h"

static void explain(struct buf *out, UNUSED const struct table_options *options,
                    const struct shard_report *shard)
{
	buf_printf(out, "The shard's points never move. %s.",
	           shard->spread ? "Events go to the nearest mirror, and reads gather them"
	                         : "Writes go to all and reads to the nearest");
}

const struct placement_spec fixed_spec = {
	.own_options = 1U << OPTION_DEPTH,
	.many_shards = true,
	.explain = explain,
};
