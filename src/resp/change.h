/* The record that tells of a change, which the daemon and its clients both write. */
#ifndef RESP_CHANGE_H
#define RESP_CHANGE_H

#include "request/request.h"
#include "resp/resp.h"
#include "watch/follower.h"

/* "time", "time_ms" and "time_unsure". */
void encode_time(struct resp_list *fields, struct timestamp time);

/* "columns": the names and texts of a row. */
void encode_tuple(struct resp_list *fields, struct bytes tuple);

const char *change_word(enum change_kind kind);

/* "kind", "name" and "value"; for a row also "columns". */
void encode_change(struct resp_list *fields, enum change_kind kind, struct bytes name,
                   struct bytes value);

#endif
