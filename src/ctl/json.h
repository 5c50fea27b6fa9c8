/* Renders a record as JSON. */
#ifndef CTL_JSON_H
#define CTL_JSON_H

#include "ctl/output.h"

/* One object with every field, null where the record has none. No newline follows. */
void json_print(struct reply record, const struct field *fields, bool indented);

/* The same as one of JSON Lines, with "kind" as its first field. */
void json_print_line(const char *kind, struct reply record, const struct field *fields);

/* For a document of another shape. Printing an object releases it. */
struct json_object *json_record(struct reply record, const struct field *fields);
struct json_object *json_text(struct bytes text);
void json_print_object(struct json_object *object, bool indented);

/* Whether they are UTF-8. */
bool bytes_are_text(struct bytes text);

#endif
