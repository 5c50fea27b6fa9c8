/* What a mesh was put through, so that a report can be read without its command line. */
#ifndef BENCH_CONDITIONS_H
#define BENCH_CONDITIONS_H

#include "bench/arguments.h"
#include "bench/testbed.h"

/*
 * Adds the section "conditions", for the options that the command takes. JSON has them all; text
 * and HTML leave out those that are as standard.
 */
void conditions_describe(const struct rig *rig, const struct scenario *scenario,
                         const struct syntax *syntax, struct report *report);

#endif
