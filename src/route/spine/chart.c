#include "route/spine/chart.h"

#include "base/hash.h"
#include "base/memory.h"

static unsigned middle_of(struct cell cell)
{
	return cell_half(cell, true).first;
}

bool chart_is_cut(const struct chart *chart, struct cell cell)
{
	return cell.depth < CELL_DEPTH_MAX && chart->cuts[middle_of(cell)] != 0;
}

struct cell chart_cell_of(const struct chart *chart, chart_axis *axis, struct address node)
{
	struct cell cell = CELL_ALL;

	while (chart_is_cut(chart, cell))
		cell = cell_half(cell, axis(node, cell.depth) >= chart->cuts[middle_of(cell)]);
	return cell;
}

static int compare_values(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static uint64_t median(chart_axis *axis, unsigned depth, const struct resident *residents,
                       size_t count)
{
	uint64_t *values = mem_resize(NULL, count, sizeof(*values)), value;

	for (size_t i = 0; i < count; i++)
		values[i] = axis(residents[i].address, depth);
	qsort(values, count, sizeof(*values), compare_values);
	value = values[count / 2];
	free(values);
	return value;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most CELL_DEPTH_MAX deep */
void chart_recut(struct chart *chart, chart_axis *axis, struct cell cell,
                 struct resident *residents, size_t count, size_t size)
{
	size_t lower = 0;

	for (unsigned slot = cell.first + 1U; slot < cell_end(cell); slot++)
		chart->cuts[slot] = 0;
	if (count <= size || cell.depth == CELL_DEPTH_MAX)
		return;

	uint64_t cut = median(axis, cell.depth, residents, count);

	for (size_t i = 0; i < count; i++) {
		struct resident each = residents[i];

		if (axis(each.address, cell.depth) < cut) {
			residents[i] = residents[lower];
			residents[lower++] = each;
		}
	}
	if (lower == 0)
		return;
	chart->cuts[middle_of(cell)] = cut;
	chart_recut(chart, axis, cell_half(cell, false), residents, lower, size);
	chart_recut(chart, axis, cell_half(cell, true), residents + lower, count - lower, size);
}

uint32_t chart_version(const struct chart *chart)
{
	uint64_t hash = chart->frame;

	for (unsigned slot = 1; slot < SLOTS; slot++)
		hash = hash_add(hash, chart->cuts[slot]);
	return (uint32_t)hash | 1;
}

void chart_write(struct buf *out, const struct chart *chart)
{
	buf_put_varint(out, chart->frame);
	for (unsigned slot = 1; slot < SLOTS; slot++) {
		if (chart->cuts[slot] != 0) {
			buf_put_u8(out, (uint8_t)slot);
			buf_put_u64(out, chart->cuts[slot]);
		}
	}
	buf_put_u8(out, 0);
}

void chart_read(struct cursor *in, struct chart *out)
{
	*out = (struct chart){ .frame = cursor_varint(in) };
	for (uint8_t slot = cursor_u8(in); slot != 0; slot = cursor_u8(in))
		out->cuts[slot] = cursor_u64(in);
}
