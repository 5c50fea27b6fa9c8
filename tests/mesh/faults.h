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

/* `stir` begins a swap or a migration. A fault calls it just before it does its worst. */
void faults_prepare(void (*stir)(void));

/* Mends every link and disk, and starts every node. The weather stays as the fault left it. */
void faults_mend(void);

#endif
