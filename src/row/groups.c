#include "row/groups.h"

#include "base/hash.h"
#include "base/memory.h"

/* They take less in a message, so they fit in one. Any one group is far smaller. */
#define GROUPS_SIZE_MAX (256 * KIB)

static int key_compare(struct group_key a, struct group_key b)
{
	return a.period != b.period ? COMPARE(a.period, b.period) : COMPARE(a.hash, b.hash);
}

static void drop_last(struct groups *groups)
{
	struct reading_group *last = &groups->each[--groups->count];

	groups->size -=
		sizeof(*last) + last->label.size + last->column_count * sizeof(*last->columns);
	free((void *)last->label.data);
	free(last->columns);
}

void groups_free(struct groups *groups)
{
	while (groups->count > 0)
		drop_last(groups);
	free(groups->each);
	free(groups->names);
	*groups = (struct groups){ 0 };
}

static void cut_at(struct groups *groups, struct group_key cut)
{
	if (groups->is_cut && key_compare(groups->cut, cut) <= 0)
		return;
	groups->is_cut = true;
	groups->cut = cut;
	while (groups->count > 0 && key_compare(groups->each[groups->count - 1].key, cut) >= 0)
		drop_last(groups);
}

static void keep_small(struct groups *groups)
{
	while (groups->size > GROUPS_SIZE_MAX)
		cut_at(groups, groups->each[groups->count - 1].key);
}

static struct group_key key_of(uint64_t period, struct bytes label)
{
	return (struct group_key){ period, label.size > 0 ? hash_bytes(label) : 0 };
}

/* Makes it if there is none. NULL if it lies beyond the cut. */
static struct reading_group *find_group(struct groups *groups, struct group_key key,
                                        struct bytes label)
{
	size_t low = 0, high = groups->count;

	if (groups->is_cut && key_compare(key, groups->cut) >= 0)
		return NULL;
	while (low < high) {
		size_t middle = (low + high) / 2;
		int order = key_compare(groups->each[middle].key, key);

		if (order == 0)
			return &groups->each[middle];
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	(void)APPEND(groups->each, groups->count);

	struct reading_group *group = &groups->each[low];

	memmove(group + 1, group, (groups->count - 1 - low) * sizeof(*group));
	*group = (struct reading_group){
		.key = key, .label = bytes_of(mem_copy(label.data, label.size), label.size)
	};
	groups->size += sizeof(*group) + label.size;
	return group;
}

/* COLUMNS_MAX if there is no room for it. */
static size_t find_name(struct groups *groups, struct bytes name)
{
	size_t index = 0;

	while (index < groups->name_count &&
	       !column_names_equal(bytes_of_string(groups->names[index]), name))
		index++;
	if (index == groups->name_count && index < COLUMNS_MAX) {
		char *copy = *APPEND(groups->names, groups->name_count);

		name.size = MIN(name.size, COLUMN_NAME_MAX);
		copy[bytes_copy(copy, name).size] = '\0';
	}
	return index;
}

static void add_summary(struct groups *groups, struct reading_group *group, size_t index,
                        const struct summary *summary)
{
	if (index == COLUMNS_MAX)
		return;
	if (index >= group->column_count) {
		size_t added = (index + 1 - group->column_count) * sizeof(*summary);

		group->columns = mem_resize(group->columns, index + 1, sizeof(*summary));
		memset(group->columns + group->column_count, 0, added);
		group->column_count = index + 1;
		groups->size += added;
	}
	summary_merge(&group->columns[index], summary);
}

/* Counts the record. NULL if its group is on another page. */
static struct reading_group *enter(struct groups *groups, const struct clauses *clauses,
                                   const struct record *record, struct bytes label)
{
	msec_t time = extra_time(record->extra).ms, every = clauses->every;
	msec_t period = every > 0 ? PERIOD_BIAS + time - (time % every + every) % every : 0;
	struct group_key key = key_of((uint64_t)period, label);
	struct reading_group *group =
		key_compare(key, clauses->from) >= 0 ? find_group(groups, key, label) : NULL;

	if (group)
		group->count++;
	return group;
}

void groups_add_event(struct groups *groups, const struct clauses *clauses,
                      const struct record *event)
{
	struct reading_group *group = enter(groups, clauses, event, NO_BYTES);
	struct summary summary = { 0 };

	summary_add(&summary, event->value);
	if (group)
		add_summary(groups, group, find_name(groups, NO_BYTES), &summary);
	keep_small(groups);
}

void groups_add_row(struct groups *groups, const struct clauses *clauses, const struct record *row,
                    bool with_columns)
{
	struct bytes by = bytes_of_string(clauses->by), label = NO_BYTES;

	tuple_find(row->value, by, &label);
	label.size = MIN(label.size, LABEL_MAX);

	struct reading_group *group = enter(groups, clauses, row, label);

	for (struct cursor in = cursor_of(row->value); group && with_columns && cursor_more(&in);) {
		struct column column = column_read(&in);
		struct summary summary = { 0 };

		if (!column_names_equal(column.name, by) &&
		    clauses_want_column(clauses, column.name))
			summary_add(&summary, column.text);
		if (summary.numbers > 0)
			add_summary(groups, group, find_name(groups, column.name), &summary);
	}
	keep_small(groups);
}

void groups_write(struct buf *out, const struct groups *groups)
{
	uint64_t period = 0;

	if (groups->count == 0 && !groups->is_cut)
		return;
	buf_put_u8(out, groups->is_cut);
	if (groups->is_cut) {
		buf_put_u64(out, groups->cut.period);
		buf_put_u64(out, groups->cut.hash);
	}
	buf_put_varint(out, groups->name_count);
	for (size_t i = 0; i < groups->name_count; i++)
		buf_put_blob(out, bytes_of_string(groups->names[i]));
	for (size_t i = 0; i < groups->count; i++) {
		const struct reading_group *group = &groups->each[i];

		buf_put_varint(out, group->key.period - period);
		period = group->key.period;
		buf_put_blob(out, group->label);
		buf_put_varint(out, group->count);
		buf_put_varint(out, group->column_count);
		for (size_t column = 0; column < group->column_count; column++)
			summary_write_short(out, &group->columns[column]);
	}
}

bool groups_merge(struct groups *groups, struct bytes written)
{
	struct cursor in = cursor_of(written);
	uint16_t indexes[COLUMNS_MAX] = { 0 };

	if (written.size == 0)
		return true;
	if (cursor_u8(&in)) {
		uint64_t period = cursor_u64(&in);

		cut_at(groups, (struct group_key){ period, cursor_u64(&in) });
	}

	uint32_t name_count = cursor_bounded(&in, COLUMNS_MAX);

	for (size_t i = 0; i < name_count; i++)
		indexes[i] = (uint16_t)find_name(groups, cursor_blob(&in, COLUMN_NAME_MAX));
	for (uint64_t period = 0; cursor_more(&in); keep_small(groups)) {
		period += cursor_varint(&in);

		struct bytes label = cursor_blob(&in, LABEL_MAX);
		struct reading_group *group = find_group(groups, key_of(period, label), label);

		if (!group)
			break;
		group->count += cursor_varint(&in);
		for (size_t i = 0, count = cursor_bounded(&in, name_count); i < count; i++) {
			struct summary summary = summary_read_short(&in);

			if (summary.count > 0)
				add_summary(groups, group, indexes[i], &summary);
		}
	}
	return !in.failed;
}

void groups_narrow(const struct groups *groups, struct clauses *clauses)
{
	struct time_span *span = &clauses->span;

	if (clauses->every == 0)
		return;
	if (!span->bounded)
		*span = ANY_TIME;
	span->since = MAX(span->since, group_start(clauses->from));
	if (groups->is_cut)
		span->until = MIN(span->until, group_start(groups->cut) + clauses->every);
}
