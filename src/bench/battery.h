/* Batteries that run down, and a mesh's lifetime by the criteria of STARR-DCS's Table I. */
#ifndef BENCH_BATTERY_H
#define BENCH_BATTERY_H

#include "bench/meter.h"

#define CRITERIA 8

extern const struct criterion {
	const char *name;
	enum {
		OF_NODES,
		OF_CLIENTS,
		DISCONNECTION
	} kind;
	unsigned percent; /* dead; at least one */
} criteria[CRITERIA];

/* How things stood when a criterion was met; NAN until then. */
struct lifetime {
	double seconds;
	double readers; /* that were still up: the dead ask nothing, which spares the others */
};

struct batteries {
	const struct meter *meter;
	const struct scenario *scenario;
	struct timer timer;
	usec_t began;
	bool *flat;
	size_t dead, dead_clients, clients;
	struct lifetime lifetimes[CRITERIA];
};

/* They were full when the meter was opened. A scenario without batteries has endless ones. */
void batteries_start(struct batteries *batteries, const struct meter *meter,
                     const struct scenario *scenario);
void batteries_stop(struct batteries *batteries);

/* Whether a node that is still up has used its battery. */
bool batteries_due(const struct batteries *batteries);

/*
 * In a scenario with pauses, nodes die only here. Open operations end first, and the mesh then
 * comes to rest without the dead. None of that time counts as life.
 */
void batteries_kill_in_pause(struct batteries *batteries, struct workload *workload);

/* Whether every criterion is met. */
bool batteries_spent(const struct batteries *batteries);

#endif
