/* What the operations on a range table report to their clients. */
#ifndef PLACE_RANGE_REPORT_H
#define PLACE_RANGE_REPORT_H

#include "base/timer.h"
#include "store/summary.h"

#define COLUMN_NAME_MAX 64

struct column_summary {
	char name[COLUMN_NAME_MAX + 1];
	struct summary summary;
};

/* A node's load is the rows that it holds, copies included. */
struct balance_report {
	bool changed; /* there is a new map */
	size_t zones, nodes;
	uint64_t rows;
	uint64_t fullest_before, fullest, mean;
	usec_t ask_again_in; /* of an appeal that has been put off; otherwise 0 */
};

#endif
