/* dcssim's command line. */
#ifndef BENCH_ARGUMENTS_H
#define BENCH_ARGUMENTS_H

#include <stdio.h>

#include "bench/scenario.h"

/* Bits: the options that a command takes, besides those that all do. */
enum option_group {
	TAKES_MESH = 1 << 0, /* and the one word that is not an option */
	TAKES_TABLE = 1 << 1,
	TAKES_SIZE = 1 << 2,
	TAKES_CHURN = 1 << 3,
	TAKES_DURATION = 1 << 4,
	TAKES_WORKLOAD = 1 << 5 | TAKES_SIZE,
	TAKES_RATIOS = 1 << 6,
	TAKES_OPERATIONS = 1 << 7,
	TAKES_WARM_UP = 1 << 8,
	TAKES_FAULTS = 1 << 9 | TAKES_CHURN,
	TAKES_BATTERY = 1 << 10,
	TAKES_NODES = 1 << 11,
	TAKES_TRIALS = 1 << 12,
	TAKES_STEP = 1 << 13,
	TAKES_LIFETIME = 1 << 14,
	TAKES_CALM = 1 << 24,
	TAKES_ROUTES = 1 << 15 | TAKES_CALM,
	TAKES_ANY_PLACEMENT = 1 << 16, /* for its table, which is otherwise adaptive */
};

struct syntax {
	const char *name;
	unsigned groups;
	/* Such as "keys=1", ending with NULL. They may be for options that it does not take. */
	const char *const *defaults;
};

/* With no option given, and before any command's own defaults. */
struct scenario arguments_standard(void);

/* `words` end with NULL, and must outlive the result. Quits if they are bad. */
struct scenario arguments_parse(const struct syntax *syntax, char *const *words);

void arguments_describe(const struct syntax *syntax, FILE *out);

#endif
