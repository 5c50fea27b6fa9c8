/* Renders a record as JSON. */
#ifndef CTL_JSON_H
#define CTL_JSON_H

#include "ctl/output.h"

/* One object with every field, null where the record has none. No newline follows. */
void json_print(struct reply record, const struct field *fields, bool indented);

/* The same as one of JSON Lines, with "kind" as its first field. */
void json_print_line(const char *kind, struct reply record, const struct field *fields);

#endif
