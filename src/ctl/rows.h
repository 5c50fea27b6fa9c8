/* What export shares with query. */
#ifndef CTL_ROWS_H
#define CTL_ROWS_H

#include "ctl/action.h"
#include "ctl/pager.h"

extern const struct output_field row_fields[];

/* A request about the table and the ranges that the command's words name. */
struct pager rows_request(struct context *context, const char *command);

enum exit_status rows_print_csv(struct context *context);

#endif
