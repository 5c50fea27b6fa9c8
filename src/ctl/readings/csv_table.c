#include "ctl/readings/csv_table.h"

#include <stdio.h>

#include "base/memory.h"
#include "ctl/csv/row.h"
#include "row/tuple.h"

size_t csv_table_find(const struct csv_table *table, struct bytes name, size_t likely)
{
	for (size_t i = 0; i < table->count; i++) {
		if (column_names_equal(table->names[(likely + i) % table->count], name))
			return (likely + i) % table->count;
	}
	return table->count;
}

void csv_table_add(struct csv_table *table, struct bytes name)
{
	if (csv_table_find(table, name, 0) < table->count)
		return;
	*APPEND(table->names, table->count) = name;
	table->cells = mem_resize(table->cells, table->count, sizeof(*table->cells));
}

void csv_table_free(struct csv_table *table)
{
	free(table->names);
	free(table->cells);
}

void csv_line_put(struct buf *line, struct bytes cell, bool first, const struct output *output)
{
	struct buf quoted = { 0 };

	if (!first)
		buf_put_u8(line, ',');
	csv_put(&quoted, cell);
	text_format(line, buf_bytes(&quoted), output->terminal);
	buf_free(&quoted);
}

void csv_line_print(struct buf *line)
{
	buf_put_u8(line, '\n');
	fwrite(line->data, 1, line->size, stdout);
	buf_free(line);
}
