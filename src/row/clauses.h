/* What a read asks of events or rows besides their names or their box, for holders to work out. */
#ifndef ROW_CLAUSES_H
#define ROW_CLAUSES_H

#include "row/tuple.h"
#include "store/record.h"

#define REASON_UPGRADE                                                                             \
	"a node of release 0.1.0 is in the mesh, and could not follow this request; upgrade it "   \
	"first"

/* The numbers are on the wire. */
enum shape {
	SHAPE_PLAIN,
	SHAPE_LATEST, /* a list of series, each with its last event */
	SHAPE_GROUPS, /* a summary for each period and each text of `by` */
	SHAPE_ASCENDING,
	SHAPE_DESCENDING,
};

/* Groups are in this order, so it also marks where a page of them starts. */
struct group_key {
	uint64_t period; /* its start plus PERIOD_BIAS, or 0 if there are no periods */
	uint64_t hash;   /* of its label */
};

#define PERIOD_BIAS (INT64_C(1) << 50)

/* A zeroed one asks for nothing. */
struct clauses {
	struct time_span span;
	enum shape shape;
	msec_t every;                    /* the length of a period, or 0 */
	struct group_key from;           /* groups before it are left out */
	char by[COLUMN_NAME_MAX + 1];    /* the column to group or sort by */
	char field[COLUMN_NAME_MAX + 1]; /* of an event that is JSON; the one column to summarize */
};

static inline bool clauses_any(const struct clauses *clauses)
{
	return clauses->span.bounded || clauses->shape != SHAPE_PLAIN || clauses->field[0];
}

static inline bool clauses_sort(const struct clauses *clauses)
{
	return clauses->shape >= SHAPE_ASCENDING;
}

static inline bool clauses_admit_time(const struct clauses *clauses, const struct record *record)
{
	return !clauses->span.bounded || time_span_has(&clauses->span, extra_time(record->extra));
}

/* Whether a summary of rows is to have this column. */
static inline bool clauses_want_column(const struct clauses *clauses, struct bytes name)
{
	return !clauses->field[0] || column_names_equal(bytes_of_string(clauses->field), name);
}

/*
 * Writes `kind`, which says what a query selects, and then the clauses if there are any. They make
 * it a number that release 0.1.0 refuses, which would otherwise answer as if there were none.
 */
void clauses_write(struct buf *out, unsigned kind, const struct clauses *clauses);

/* Returns the kind, and fails the cursor if that is above `limit`. */
unsigned clauses_read(struct cursor *in, unsigned limit, struct clauses *clauses);

#endif
