/* Those of the campaign's faults that are about what a node has stored. See faults.h. */
#ifndef TESTS_STORAGE_FAULTS_H
#define TESTS_STORAGE_FAULTS_H

void damaged_bytes(void);
void many_deletes(void);

#endif
