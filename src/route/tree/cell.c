#include "route/tree/cell.h"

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

void member_write(struct buf *out, const struct member *member)
{
	address_write(out, member->address);
	buf_put_u32(out, member->boot);
	buf_put_u8(out, member->draining);
}

struct member member_read(struct cursor *in)
{
	struct member member = { .address = address_read(in) };

	member.boot = cursor_u32(in);
	member.draining = cursor_u8(in) & 1;
	if (member.address.id == 0)
		cursor_fail(in);
	return member;
}

struct cell_sum cell_sum_of(struct cell cell, const struct member *members, size_t count)
{
	struct cell_sum sum = { .cell = cell, .members = (uint32_t)count };

	for (size_t i = 0; i < count; i++) {
		const struct member *each = &members[i];

		sum.draining += each->draining;
		sum.digest += (uint32_t)hash_add(hash_add(each->address.id, each->address.locator),
		                                 (uint64_t)each->boot << 1 | each->draining);
	}
	return sum;
}

bool cell_sum_equal(const struct cell_sum *a, const struct cell_sum *b)
{
	return cell_equal(a->cell, b->cell) && a->members == b->members &&
	       a->draining == b->draining && a->digest == b->digest;
}

void counts_free(struct cell_counts *counts)
{
	free(counts->cells);
	*counts = (struct cell_counts){ 0 };
}

/* Cells come in order. Those of one cell map never overlap, so any that do are left out. */
static void append(struct cell_counts *counts, const struct cell_sum *sum)
{
	struct cell_sum *next = &counts->cells[counts->count];

	if (sum->members > MEMBERS_MAX - counts->members)
		return;
	if (counts->count == 0 || cell_end(next[-1].cell) <= sum->cell.first) {
		*next = *sum;
		counts->count++;
	} else if (cell_equal(next[-1].cell, sum->cell)) {
		next[-1].members += sum->members;
		next[-1].draining += sum->draining;
		next[-1].digest += sum->digest;
	} else {
		return;
	}
	counts->members += sum->members;
	counts->draining += sum->draining;
}

void counts_add(struct cell_counts *counts, const struct cell_sum *cells, size_t count)
{
	struct cell_counts old = *counts;
	size_t i = 0, j = 0;

	*counts = (struct cell_counts){ 0 };
	counts->cells = mem_resize(NULL, MIN(old.count + count + 1, SLOTS), sizeof(*cells));
	while (i < old.count || j < count) {
		if (j == count || (i < old.count && old.cells[i].cell.first <= cells[j].cell.first))
			append(counts, &old.cells[i++]);
		else
			append(counts, &cells[j++]);
	}
	counts_free(&old);
}

bool counts_equal(const struct cell_counts *a, const struct cell_counts *b)
{
	if (a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++) {
		if (!cell_sum_equal(&a->cells[i], &b->cells[i]))
			return false;
	}
	return true;
}

size_t counts_seek(const struct cell_counts *counts, unsigned slot)
{
	size_t low = 0, high = counts->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (cell_end(counts->cells[middle].cell) <= slot)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct cell_sum *counts_find(const struct cell_counts *counts, struct cell cell)
{
	size_t index = counts_seek(counts, cell.first);

	if (index == counts->count || !cell_equal(counts->cells[index].cell, cell))
		return NULL;
	return &counts->cells[index];
}

uint32_t counts_within(const struct cell_counts *counts, struct cell cell)
{
	uint32_t members = 0;

	for (size_t i = counts_seek(counts, cell.first);
	     i < counts->count && cell_within(counts->cells[i].cell, cell); i++)
		members += counts->cells[i].members;
	return members;
}

void counts_write(struct buf *out, const struct cell_counts *counts)
{
	buf_put_varint(out, counts->count);
	for (size_t i = 0; i < counts->count; i++) {
		const struct cell_sum *sum = &counts->cells[i];

		cell_write(out, sum->cell);
		buf_put_varint(out, sum->members);
		buf_put_varint(out, sum->draining);
		buf_put_u32(out, sum->digest);
	}
}

struct cell_counts counts_read(struct cursor *in)
{
	size_t count = cursor_bounded(in, SLOTS);
	struct cell_counts counts = { .cells = mem_alloc(MAX(count, 1) * sizeof(struct cell_sum)) };

	for (size_t i = 0; i < count && !in->failed; i++) {
		struct cell_sum sum = { .cell = cell_read(in) };

		sum.members = cursor_bounded(in, MEMBERS_MAX);
		sum.draining = cursor_bounded(in, sum.members);
		sum.digest = cursor_u32(in);
		if (sum.members > 0)
			append(&counts, &sum);
	}
	if (count == 0 || counts.count != count)
		cursor_fail(in);
	return counts;
}
