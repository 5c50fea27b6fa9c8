/* The faults of the campaign. The nodes must have flash, and clients that are at work. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include "clients.h"

struct fault {
	const char *name;
	void (*strike)(void);
};

extern const struct fault faults[];
extern const size_t fault_count;

/* `start_move` begins a swap or a migration. A fault calls it just before it strikes. */
void faults_prepare(void (*start_move)(void));

/* The clients are busy, then slow for up to `limit`, and then busy again. */
void run_busy_and_slow(usec_t limit);

/* Mends every link and disk, and starts every node. The mesh's state stays as it was set. */
void faults_mend(void);

#endif
