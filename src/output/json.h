/* Renders a record as JSON. */
#ifndef OUTPUT_JSON_H
#define OUTPUT_JSON_H

#include "output/value.h"

/* An object with every field, null where the record has none. */
struct json_object *json_record(struct reply record, const struct output_field *fields);

/* One row, whose fields have no rows, pairs or bytes. */
struct json_object *json_row(const struct records *records, size_t row);

struct json_object *json_text(struct bytes text);

/* Prints it and then `end`, and releases it. */
void json_print(struct json_object *object, bool indented, const char *end);

/* A record as one of JSON Lines, with "kind" as its first field. */
void json_print_line(const char *kind, struct reply record, const struct output_field *fields);

/* Whether they are UTF-8. */
bool bytes_are_text(struct bytes text);

#endif
