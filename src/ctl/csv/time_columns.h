/* Which columns of a file hold its times. For times.c. */
#ifndef CTL_CSV_TIME_COLUMNS_H
#define CTL_CSV_TIME_COLUMNS_H

#include "ctl/csv/times.h"

#define DATE_PARTS 3

/* Takes a cell that is not missing. False unless it is a date or a time of day. */
bool time_columns_note(struct times *times, size_t index, struct bytes text,
                       struct written_date *out);

/* Sets `columns`, `count`, `date_columns`, `rivals` and `unread`. */
void time_columns_choose(struct times *times);

#endif
