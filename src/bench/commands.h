/* What dcssim can do. Each command fills in a report, or quits. */
#ifndef BENCH_COMMANDS_H
#define BENCH_COMMANDS_H

#include "bench/arguments.h"
#include "bench/report/report.h"
#include "bench/testbed.h"

struct command {
	struct syntax syntax;
	const char *title;
	void (*run)(const struct scenario *scenario, struct report *report);
};

extern const struct command run_command, sweep_command, routes_command, growth_command;
extern const struct command start_command, town_command, overload_command, demand_command;
extern const struct command reads_command, writes_command;
extern const struct command lifetime_reads_command, lifetime_writes_command;
extern const struct command count_command, fairness_command;
extern const struct command copies_command, density_command, crowd_command, islands_command;
extern const struct command still_command, failing_command, cycling_command, moving_command,
	storage_command;

extern const struct command dim_command;
extern const struct command overflow_command, paths_command, hotspot_command;

/*
 * Forms the scenario's mesh, and adds the sections "mesh" and "conditions", for the options that
 * the command takes. JSON has them all; text and HTML leave out those that are as standard.
 */
void conditions_open(struct testbed *bed, const struct scenario *scenario,
                     const struct syntax *syntax, struct report *report);

#endif
