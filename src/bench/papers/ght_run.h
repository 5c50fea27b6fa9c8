/* One run of GHT's section 5.1: events are stored, and a corner node asks for them meanwhile. */
#ifndef BENCH_PAPERS_GHT_RUN_H
#define BENCH_PAPERS_GHT_RUN_H

#include "bench/field.h"

#define GHT_EVENTS 200

struct ght_plan {
	size_t nodes;
	uint64_t copies;
	usec_t length;
	double stable;    /* the share of the nodes that never fail */
	usec_t up, down;  /* the longest that the others are either */
	double top_speed; /* metres a second */
};

/* Messages are those that a node passes on in ten seconds, its own included. */
struct ght_result {
	double success;    /* the mean share of a type's events in an answer */
	double strict;     /* the same, if what a cut-off access point answers itself counts too */
	double retried;    /* the share of the queries sent that brought no answer */
	double most, mean; /* events on a node, averaged over time; one that is down has none */
	double messages;
	double upkeep; /* their part that is not for a client */
	double frames; /* everything on the air, with routing and acknowledgements */
};

/* The paper's field, with the access point as node 0, joined into one mesh. */
void ght_form(struct field *field, const struct scenario *scenario, size_t nodes);

struct ght_result ght_run(const struct scenario *scenario, const struct ght_plan *plan);

#endif
