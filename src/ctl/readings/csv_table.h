/* Prints an answer as CSV, whose header has the columns that were named first. */
#ifndef CTL_CSV_TABLE_H
#define CTL_CSV_TABLE_H

#include "output/output.h"

/* A zeroed one is ready. The names and cells are borrowed. */
struct csv_table {
	struct bytes *names, *cells; /* the cells are those of the line that is printed next */
	size_t count;
};

/* The index of a column, or `count` if there is none. The search starts at `likely`. */
size_t csv_table_find(const struct csv_table *table, struct bytes name, size_t likely);

/* Unless it has it already. */
void csv_table_add(struct csv_table *table, struct bytes name);

void csv_table_free(struct csv_table *table);

/* Adds a cell to a line; `first` says that it starts it. */
void csv_line_put(struct buf *line, struct bytes cell, bool first, const struct output *output);

/* Prints the line, and empties it. */
void csv_line_print(struct buf *line);

#endif
