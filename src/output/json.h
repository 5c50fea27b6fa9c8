/* Renders a record as JSON. */
#ifndef OUTPUT_JSON_H
#define OUTPUT_JSON_H

#include "output/value.h"

/* An object with every field, null where the record has none. Any `kind` comes first. */
struct json_object *json_record(const char *kind, struct reply record,
                                const struct output_field *fields);

/* Returns `object`. */
struct json_object *json_add_row(struct json_object *object, const struct records *records,
                                 size_t row);

struct json_object *json_text(struct bytes text);

/* Appends it, and releases it. */
void json_write(struct buf *out, struct json_object *object, bool indented);

/* Prints it and then `end`, and releases it. */
void json_print(struct json_object *object, bool indented, const char *end);

/* Whether they are UTF-8. */
bool bytes_are_text(struct bytes text);

#endif
