/* How a file is laid out. */
#ifndef CTL_CSV_DIALECT_H
#define CTL_CSV_DIALECT_H

#include "ctl/csv/heading.h"

enum format {
	FORMAT_TABLE,
	FORMAT_JSON,   /* JSON Lines. Nested names are joined with dots. */
	FORMAT_INFLUX, /* InfluxDB's line protocol: "measurement", the tags, the fields and "time"
	                */
};

struct dialect {
	enum format format;
	char separator;
	size_t header_at; /* all before it is a title */
	size_t units_at;  /* lines between the header and the rows */
	size_t rows_at;
	bool has_rows;
	size_t named;   /* cells in a row, up to the last that has a name */
	size_t width;   /* and with those that the header leaves empty after it */
	bool exact;     /* no row may leave out its last cells */
	bool row_names; /* the first cell of each row is one, and the header has none for it */
	struct heading headings[CELLS_MAX];
};

/* `sample` ends with a whole line. False, with the cause in `error`, if anything is in doubt. */
bool dialect_find(struct dialect *out, struct bytes sample, const struct hints *hints,
                  struct buf *error);

/* Whether a row is blank, or a comment in a table of this width. */
bool row_is_filler(const struct csv_row *row, size_t width);

#endif
