/* What a mesh was put through, so that a report can be read without its command line. */
#ifndef BENCH_CONDITIONS_H
#define BENCH_CONDITIONS_H

#include "bench/arguments.h"
#include "bench/testbed.h"

/*
 * Forms the scenario's mesh, and adds the sections "mesh" and "conditions", for the options that
 * the command takes. JSON has them all; text and HTML leave out those that are as standard.
 */
void conditions_open(struct testbed *bed, const struct scenario *scenario,
                     const struct syntax *syntax, struct report *report);

#endif
