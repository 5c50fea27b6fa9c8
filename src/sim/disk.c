#include "sim/disk.h"

#include <stdio.h>

bool disk_mount(struct disk *disk, struct buf *error)
{
	int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI;
	int status;

	if (disk->anchor)
		return true;
	/* The whole process shares these names, so the address keeps two worlds apart. */
	snprintf(disk->uri, sizeof(disk->uri), "file:/disk-%p?vfs=memdb", (void *)disk);
	status = sqlite3_open_v2(disk->uri, &disk->anchor, flags, NULL);
	if (status != SQLITE_OK) {
		buf_printf(error, "cannot make a database in memory (it takes SQLite 3.36): %s",
		           sqlite3_errmsg(disk->anchor));
		disk_wipe(disk);
	}
	return status == SQLITE_OK;
}

void disk_wipe(struct disk *disk)
{
	sqlite3_close(disk->anchor);
	disk->anchor = NULL;
}
