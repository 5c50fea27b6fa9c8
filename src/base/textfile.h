/* Small text files, as any editor saves them. */
#ifndef BASE_TEXTFILE_H
#define BASE_TEXTFILE_H

#include "base/buf.h"

#define TEXT_FILE_MAX (64 * KIB)

/*
 * Appends the text to `out` with a NUL after it: without a byte-order mark, with UTF-16 turned
 * into UTF-8, and with every line ending made "\n". False if it is not text.
 */
bool text_decode(struct bytes raw, struct buf *out);

/* Reads and decodes a file, and gives its mode. False, with `error` and errno set, if it cannot. */
bool text_read(const char *path, struct buf *out, unsigned *mode, struct buf *error);

#endif
