/*
 * Flash for the nodes of a mesh test, as an SQLite file system in memory. Unlike the simulator's
 * plain disk it has a write-ahead log, tells what was written from what was synced, fills up and
 * fails. halt() does to it what the halt would.
 */
#ifndef TESTS_FLASH_H
#define TESTS_FLASH_H

#include "mesh.h"

#define ROOM_UNLIMITED UINT64_MAX

/* Gives every node a blank one. They must all be down. */
void flash_fit(void);
bool flash_is_fitted(void);
void flash_remove(void);

/* From this moment the node's process is dead, and nothing that it does reaches the flash. */
void flash_freeze(size_t node);
bool flash_is_frozen(size_t node);

/* Once the node is down. A power cut keeps any part of what was not synced, or none. */
void flash_thaw(size_t node, enum halt how);

/* Gives a node that is down what another has synced. */
void flash_copy(size_t from, size_t to);

/* Lets the files grow by only this much. Unless `visible`, the node is told that there is more. */
void flash_set_room(size_t node, uint64_t room, bool visible);

/* The chance that a read, write or sync fails. */
void flash_set_failures(size_t node, double chance);

/* While it is set, every write and sync fails. */
void flash_set_read_only(size_t node, bool read_only);

/* Has `hook` called before each write and sync. NULL calls nothing. */
void flash_set_hook(void (*hook)(void));

uint64_t flash_syncs(size_t node);
uint64_t flash_bytes_written(size_t node);

/*
 * Flips a bit of these bytes, at each place in the database's file that `places` has a bit for.
 * Returns how many places have them. What is still in the log is not found.
 */
unsigned flash_damage(size_t node, struct bytes bytes, unsigned places);

/* Whether these bytes are anywhere in what has been synced. */
bool flash_has(size_t node, struct bytes bytes);

/* Visits the values, events and rows that a node would find there after a power cut. */
void flash_each_value(size_t node, void (*visit)(void *arg, struct bytes value), void *arg);

/* The same for the first column of any query. */
void flash_query(size_t node, const char *sql, void (*visit)(void *arg, struct bytes column),
                 void *arg);

#endif
