/*
 * A node's flash: an SQLite database in memory, which outlives the connections made to its URI.
 * When one closes, what it committed stays and the rest is lost.
 */
#ifndef SIM_DISK_H
#define SIM_DISK_H

#include <sqlite3.h>

#include "base/buf.h"

/* A zeroed one is blank. It must not move while it is mounted. */
struct disk {
	char uri[64];
	sqlite3 *anchor; /* idle, and holding no lock: SQLite frees a database that nobody has open
	                  */
};

/* Makes `uri` valid, if it is not yet. */
bool disk_mount(struct disk *disk, struct buf *error);

/* Makes it blank again and frees its memory. No other connection may be open. */
void disk_wipe(struct disk *disk);

#endif
