/* Redis's globs: *, ?, [a-z], [^a] and a backslash. Unlike fnmatch(), safe for any bytes. */
#ifndef DAEMON_COMMANDS_PATTERN_H
#define DAEMON_COMMANDS_PATTERN_H

#include "base/buf.h"

/* Matching takes as long as the pattern, plus at worst a quarter of the name's size squared. */
#define PATTERN_MAX 1024

bool pattern_matches(struct bytes pattern, struct bytes name);

/* Appends what every match starts with. Returns whether that is the whole pattern. */
bool pattern_prefix(struct bytes pattern, struct buf *out);

#endif
