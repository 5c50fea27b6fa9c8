/* Files that are written whole. */
#ifndef BASE_REPLACE_H
#define BASE_REPLACE_H

#include "base/bytes.h"

/* False, with errno set, if not all of it was written. */
bool file_write_all(int fd, struct bytes rest);

/*
 * Writes PATH.new and renames it, so that no reader and no power cut finds half of the content.
 * `mode` is as for open(). False, with errno set, if the old file is still there.
 */
bool file_replace(const char *path, unsigned mode, struct bytes content);

#endif
