#include "sim/metric.h"

#include <math.h>
#include <strings.h>

#include "base/util.h"

#define COST_MAX 1e18 /* so that an infinite one leaves a quality above 0 */

/* One over the product of the two directions' qualities. */
static double read_etx(double cost)
{
	return 1 / sqrt(fmin(fmax(cost, 1), COST_MAX));
}

/* As batman's vis gives it, and netdiff after it: 1 is 100%, 2 is 50%, and so on. */
static double read_tq(double cost)
{
	return cost >= 1 ? 1 / fmin(cost, COST_MAX) : 0;
}

/* Not OLSRv2's ff_dat_metric, which mixes in the bit rate, nor Babel's costs, which can be set. */
static const struct {
	const char *name;
	metric_reader *read;
} metrics[] = {
	{ "etx", read_etx },       { "etx_ff", read_etx },  { "etx_ffeth", read_etx },
	{ "etx_float", read_etx }, { "etx_fpm", read_etx }, { "tq", read_tq },
};

metric_reader *metric_find(const char *name)
{
	for (size_t i = 0; name && i < COUNT_OF(metrics); i++) {
		if (strcasecmp(name, metrics[i].name) == 0)
			return metrics[i].read;
	}
	return NULL;
}
