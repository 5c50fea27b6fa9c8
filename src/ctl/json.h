/* Renders a record as JSON. */
#ifndef CTL_JSON_H
#define CTL_JSON_H

#include "ctl/output.h"

/* One object with every field, null where the record has none. No newline follows. */
void json_print(struct reply record, const struct field *fields, bool indented);

#endif
