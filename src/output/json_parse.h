/* Reads JSON that is not followed by a NUL. */
#ifndef OUTPUT_JSON_PARSE_H
#define OUTPUT_JSON_PARSE_H

#include <json.h>

#include "base/bytes.h"

/* NULL unless all of the text is one JSON value. Release it with json_object_put(). */
json_object *json_parse(struct bytes text);

#endif
