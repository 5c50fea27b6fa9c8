/*
 * Summaries of readings by period and by label, which add up on their way from the holders. Only
 * the first groups that fit are kept. Those are whole, and the next page starts at the cut.
 */
#ifndef ROW_GROUPS_H
#define ROW_GROUPS_H

#include "row/clauses.h"

/* A column's text counts only this far. */
#define LABEL_MAX 255

struct reading_group {
	struct group_key key;
	struct bytes label;
	uint64_t count;
	struct summary *columns; /* in the order of the names; later ones may be missing */
	size_t column_count;
};

/* A zeroed one is empty. Events have one column, with no name. */
struct groups {
	struct reading_group *each; /* in order */
	size_t count;
	char (*names)[COLUMN_NAME_MAX + 1];
	size_t name_count;
	size_t size; /* in memory */
	bool is_cut;
	struct group_key cut; /* the first that is left out */
};

void groups_free(struct groups *groups);

/* The record must be within the clauses' span. Of a row, only numbers are summed up. */
void groups_add_event(struct groups *groups, const struct clauses *clauses,
                      const struct record *event);
void groups_add_row(struct groups *groups, const struct clauses *clauses, const struct record *row,
                    bool with_columns);

/* Empty groups are written as nothing. */
void groups_write(struct buf *out, const struct groups *groups);

/* Adds what groups_write() wrote. False if that was malformed. */
bool groups_merge(struct groups *groups, struct bytes written);

/* Narrows the span to the periods that can still add to this page of groups. */
void groups_narrow(const struct groups *groups, struct clauses *clauses);

static inline msec_t group_start(struct group_key key)
{
	return (msec_t)MIN(key.period, (uint64_t)(2 * PERIOD_BIAS)) - PERIOD_BIAS;
}

#endif
