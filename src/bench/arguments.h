/* dcssim's command line. */
#ifndef BENCH_ARGUMENTS_H
#define BENCH_ARGUMENTS_H

#include <stdio.h>

#include "bench/scenario.h"

/* Bits: the options that a command takes, besides those that all do. */
enum option_group {
	TAKES_MESH = 1, /* and the one word that is not an option */
	TAKES_TABLE = 2,
	TAKES_WORKLOAD = 4,
	TAKES_RATIOS = 8,
	TAKES_OPERATIONS = 16,
	TAKES_WARM_UP = 32,
	TAKES_FAULTS = 64,
	TAKES_BATTERY = 128,
	TAKES_NODES = 256,
	TAKES_TRIALS = 512,
	TAKES_STEP = 1024,
	TAKES_LIFETIME = 2048,
	TAKES_ROUTES = 4096,
	TAKES_ANY_PLACEMENT = 8192, /* for its table, which is otherwise adaptive */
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
