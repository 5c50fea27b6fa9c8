/* A file of JSON, in any encoding that an editor may have saved it in. */
#ifndef SIM_JSONFILE_H
#define SIM_JSONFILE_H

#include <json.h>

#include "base/buf.h"

/* The path that stands for it. */
#define STANDARD_INPUT "-"

/* Stops once it has more than can be parsed. Returns 0 or an errno. */
int jsonfile_read(const char *path, struct buf *text);

/* The caller puts `out`. On failure there is none, and `error` says what is wrong and where. */
bool jsonfile_parse(struct bytes raw, json_object **out, struct buf *error);

#endif
