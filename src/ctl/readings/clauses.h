/* The flags that are about times, groups and order, for the commands that read events and rows. */
#ifndef CTL_CLAUSES_H
#define CTL_CLAUSES_H

#include "ctl/action.h"
#include "ctl/readings/collection.h"

/* Fails if one of them is bad. */
void clauses_check(const struct arguments *arguments);

enum time_support {
	TIMES_UNKNOWN,   /* to the daemon, which is of release 0.1.0 */
	TIMES_UNCERTAIN, /* another node is, and would drop them */
	TIMES_KEPT,
};

/* Asks the daemon, so no request may be under way. */
enum time_support time_support(struct connection *connection);

/* Fails if there is an --at, and the mesh might lose it. */
void clauses_check_at(struct context *context);

/* Adds AT to a write, if there is an --at. */
void clauses_send_at(struct context *context);

/* Adds SINCE and UNTIL. */
void clauses_send_span(struct pager *pager, const struct arguments *arguments);

/* Adds the keyword and the flag's value, if the flag is given. */
void clauses_send(struct pager *pager, const struct arguments *arguments, enum flag flag,
                  const char *keyword);

/* Text has times with --times. JSON has them also if anything was asked by time. */
bool clauses_show_times(const struct context *context);

/* Of a flag that takes a whole number above 0; 0 if it is not given. */
uint64_t clauses_count(const struct arguments *arguments, enum flag flag);

struct ordering {
	struct bytes column; /* empty without --sort */
	bool descending;
};

struct ordering clauses_ordering(const struct arguments *arguments);

static inline bool ordering_is(struct ordering ordering, const char *column)
{
	return column_names_equal(ordering.column, bytes_of_string(column));
}

struct timestamp item_time(struct reply item);

/* Appends an item's time as text; nothing if it has none. */
void item_time_format(struct buf *out, struct reply item);

/* As a line or as JSON, with its time if that is to be shown, and perhaps its series' name. */
void event_print(struct context *context, struct reply event, bool named);

/* Sorts them, prints them as CSV or JSON, and frees them. */
void groups_print(struct context *context, struct collection groups, bool complete, bool of_rows);

#endif
