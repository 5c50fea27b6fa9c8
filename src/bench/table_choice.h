/* The table that a command simulates: its own defaults, and the user's options over them. */
#ifndef BENCH_TABLE_CHOICE_H
#define BENCH_TABLE_CHOICE_H

#include "bench/arguments.h"

/*
 * Completes the scenario's table, which names only what the user chose. A default that does not go
 * with that gives way. Quits if the command cannot simulate the result.
 */
void table_choose(struct scenario *scenario, const struct syntax *syntax,
                  struct table_options defaults);

#endif
