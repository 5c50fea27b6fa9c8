/* Makes other people's bytes safe to show. */
#ifndef BASE_ESCAPE_H
#define BASE_ESCAPE_H

#include "base/bytes.h"

/* Room for any `size` bytes once escaped, and the terminator. */
#define ESCAPED_SIZE(size) (4 * (size) + 1)

/*
 * Copies printable UTF-8 and writes all else as \n, \r, \t or \xNN. Stops early if `out` is too
 * small. Returns `out`.
 */
char *escape(char *out, size_t size, struct bytes raw);

/* The length of the well-formed UTF-8 character that starts `text`, or 0. */
size_t utf8_length(struct bytes text);

#endif
