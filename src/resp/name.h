/* Names as the socket spells them: TABLE/KEY, or a bare key of the default table. */
#ifndef RESP_NAME_H
#define RESP_NAME_H

#include "base/buf.h"

/* The table of a name or a prefix, and the rest of it. */
struct bytes name_table(struct bytes name);
struct bytes name_key(struct bytes name);

/* Appends TABLE/KEY or, if `bare` and that reads back as the same name, only the key. */
void name_join(struct buf *out, struct bytes table, struct bytes key, bool bare);

#endif
