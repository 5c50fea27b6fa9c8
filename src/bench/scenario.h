/* Everything that the command line can say about a simulation. dcssim(1) has the meanings. */
#ifndef BENCH_SCENARIO_H
#define BENCH_SCENARIO_H

#include <inttypes.h>

#include "route/route.h"
#include "table/options.h"

#define RATIOS_MAX 64
#define TABLE_NAME "sim"

#define NEVER_ROTATE UINT32_MAX /* as `epoch-messages` */

#define RATIO_FORMAT "%" PRIu64 ":%" PRIu64

struct ratio {
	uint64_t reads, writes;
};

struct ratios {
	struct ratio each[RATIOS_MAX];
	size_t count;
};

struct outage {
	usec_t start, length;
};

/* These are in the order of their words on the command line. */
enum {
	DATA_VALUES,
	DATA_EVENTS,
};

enum {
	LINK_DIRECT,
	LINK_ROUTED,
};

enum {
	MEDIUM_SEPARATE,
	MEDIUM_SHARED,
};

enum {
	CHARGE_FRAMES,
	CHARGE_UNICAST,
	CHARGE_BYTES,
	CHARGE_DATA,
	CHARGES,
};

enum {
	BASELINE_TOW,
	BASELINE_HASHED,
	BASELINE_MIRRORED,
};

struct scenario {
	const char *mesh;
	uint64_t seed;

	enum routing routing;
	uint64_t link;
	bool recorded_quality, retries, fifo;
	double loss;
	usec_t delay, jitter;
	uint64_t bit_rate, quota;
	usec_t start_limit;

	uint64_t medium, base_rate, wire_rate, flood_copies;
	usec_t queue;

	struct table_options table;

	uint64_t data;
	uint64_t size, keys, last;
	const char *readers, *writers;
	double rate;
	struct ratios ratios;
	uint64_t operations, warm_up;
	usec_t duration;

	usec_t churn, downtime;
	struct outage partition;
	double mobile, speed, range;
	uint64_t battery, charge;
	double drain;

	uint64_t nodes, trials, step, baseline;
	double deaths;
	bool pauses;

	uint64_t keys_each, pairs;
	bool calm;

	uint64_t samples;
	const char *html;
	bool json, quiet, log, help;
};

#endif
