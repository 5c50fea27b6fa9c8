/* Dates and times of day as loggers, spreadsheets and databases write them. */
#ifndef CTL_CSV_DATE_H
#define CTL_CSV_DATE_H

#include "base/buf.h"
#include "base/timestamp.h"

/* A set of ways to read three numbers as a date. */
enum date_orders {
	ORDER_NONE = 0,
	ORDER_YMD = 1,
	ORDER_DMY = 2,
	ORDER_MDY = 4,
	ORDER_ANY = ORDER_YMD | ORDER_DMY | ORDER_MDY,
};

/* Which bare numbers are taken for dates. Each includes those before it. */
enum date_numbers {
	NUMBERS_NONE,
	NUMBERS_LONG,   /* 202403041300, and Unix times from seconds to nanoseconds */
	NUMBERS_SERIAL, /* a spreadsheet's days since 1900 */
};

struct written_date {
	enum date_orders orders; /* under which it is valid; none if it is only a time of day */
	bool open;               /* nothing in its spelling tells the order */
	char mark;               /* between its parts, if it is open */
	int parts[3];
	bool has_clock, has_offset;
	bool unknown_zone; /* it ends with letters that name none that is known here */
	msec_t clock;      /* after its midnight */
	int offset;        /* seconds east of Greenwich */
};

/* False unless all of the text is a date, a time of day or both. */
bool date_parse(struct written_date *out, struct bytes text, enum date_numbers numbers);

/* As if the writer's clock showed UTC. `order` is one of its `orders`. */
msec_t date_wall_time(const struct written_date *date, enum date_orders order);

/* The order that a heading spells out, as "Date (dd/mm/yyyy)" does, or none. */
enum date_orders date_order_in(const char *heading);

#endif
