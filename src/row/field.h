/* One field of an event that is JSON. */
#ifndef ROW_FIELD_H
#define ROW_FIELD_H

#include "base/buf.h"

/*
 * Appends its text: a string without its quotes, and anything else as JSON. `path` is a member's
 * name, or names and array indexes with dots between them. It appends nothing if the event is not
 * JSON, or lacks the field, or has null there.
 */
void field_extract(struct buf *out, struct bytes json, const char *path);

#endif
