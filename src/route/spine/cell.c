#include "route/spine/cell.h"

#include "base/hash.h"
#include "base/memory.h"

void cell_write(struct buf *out, struct cell cell)
{
	buf_put_u8(out, cell.first);
	buf_put_u8(out, cell.depth);
}

struct cell cell_read(struct cursor *in)
{
	struct cell cell = { .first = cursor_u8(in) };

	cell.depth = cursor_u8(in);
	if (cell.depth <= CELL_DEPTH_MAX && cell.first % cell_width(cell) == 0)
		return cell;
	cursor_fail(in);
	return CELL_ALL;
}

void resident_write(struct buf *out, const struct resident *resident)
{
	address_write(out, resident->address);
	buf_put_u32(out, resident->life);
	buf_put_u8(out, resident->draining);
}

struct resident resident_read(struct cursor *in)
{
	struct resident resident = { .address = address_read(in) };

	resident.life = cursor_u32(in);
	resident.draining = cursor_u8(in) & 1;
	if (resident.address.id == 0)
		cursor_fail(in);
	return resident;
}

struct cell_sum cell_sum_of(struct cell cell, const struct resident *residents, size_t count)
{
	struct cell_sum sum = { .cell = cell, .members = (uint32_t)count };

	for (size_t i = 0; i < count; i++) {
		const struct resident *each = &residents[i];

		sum.draining += each->draining;
		sum.digest += (uint32_t)hash_add(hash_add(each->address.id, each->address.locator),
		                                 (uint64_t)each->life << 1 | each->draining);
	}
	return sum;
}

bool cell_sum_equal(const struct cell_sum *a, const struct cell_sum *b)
{
	return cell_equal(a->cell, b->cell) && a->members == b->members &&
	       a->draining == b->draining && a->digest == b->digest;
}

void headcount_free(struct headcount *headcount)
{
	free(headcount->cells);
	*headcount = (struct headcount){ 0 };
}

/* Cells come in order. Those of one chart never overlap, so any that do are left out. */
static void append(struct headcount *headcount, const struct cell_sum *sum)
{
	struct cell_sum *next = &headcount->cells[headcount->count];

	if (sum->members > MEMBERS_MAX - headcount->members)
		return;
	if (headcount->count == 0 || cell_end(next[-1].cell) <= sum->cell.first) {
		*next = *sum;
		headcount->count++;
	} else if (cell_equal(next[-1].cell, sum->cell)) {
		next[-1].members += sum->members;
		next[-1].draining += sum->draining;
		next[-1].digest += sum->digest;
	} else {
		return;
	}
	headcount->members += sum->members;
	headcount->draining += sum->draining;
}

void headcount_add(struct headcount *headcount, const struct cell_sum *cells, size_t count)
{
	struct headcount old = *headcount;
	size_t i = 0, j = 0;

	*headcount = (struct headcount){ 0 };
	headcount->cells = mem_resize(NULL, MIN(old.count + count, SLOTS), sizeof(*cells));
	while (i < old.count || j < count) {
		if (j == count || (i < old.count && old.cells[i].cell.first <= cells[j].cell.first))
			append(headcount, &old.cells[i++]);
		else
			append(headcount, &cells[j++]);
	}
	headcount_free(&old);
}

bool headcount_equal(const struct headcount *a, const struct headcount *b)
{
	if (a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++) {
		if (!cell_sum_equal(&a->cells[i], &b->cells[i]))
			return false;
	}
	return true;
}

size_t headcount_seek(const struct headcount *headcount, unsigned slot)
{
	size_t low = 0, high = headcount->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (cell_end(headcount->cells[middle].cell) <= slot)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct cell_sum *headcount_find(const struct headcount *headcount, struct cell cell)
{
	size_t index = headcount_seek(headcount, cell.first);

	if (index == headcount->count || !cell_equal(headcount->cells[index].cell, cell))
		return NULL;
	return &headcount->cells[index];
}

uint32_t headcount_within(const struct headcount *headcount, struct cell cell)
{
	uint32_t members = 0;

	for (size_t i = headcount_seek(headcount, cell.first);
	     i < headcount->count && cell_within(headcount->cells[i].cell, cell); i++)
		members += headcount->cells[i].members;
	return members;
}

void headcount_write(struct buf *out, const struct headcount *headcount)
{
	buf_put_varint(out, headcount->count);
	for (size_t i = 0; i < headcount->count; i++) {
		const struct cell_sum *sum = &headcount->cells[i];

		cell_write(out, sum->cell);
		buf_put_varint(out, sum->members);
		buf_put_varint(out, sum->draining);
		buf_put_u32(out, sum->digest);
	}
}

struct headcount headcount_read(struct cursor *in)
{
	size_t count = cursor_bounded(in, SLOTS);
	struct headcount headcount = { .cells =
		                               mem_alloc(MAX(count, 1) * sizeof(struct cell_sum)) };

	for (size_t i = 0; i < count && !in->failed; i++) {
		struct cell_sum sum = { .cell = cell_read(in) };

		sum.members = cursor_bounded(in, MEMBERS_MAX);
		sum.draining = cursor_bounded(in, sum.members);
		sum.digest = cursor_u32(in);
		if (sum.members > 0)
			append(&headcount, &sum);
	}
	if (count == 0 || headcount.count != count)
		cursor_fail(in);
	return headcount;
}
