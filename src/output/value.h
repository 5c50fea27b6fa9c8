/*
 * What dcsctl and dcssim print. A command describes each field once, and output.h renders the
 * values as text or as JSON.
 */
#ifndef OUTPUT_VALUE_H
#define OUTPUT_VALUE_H

#include "resp/reply.h"

enum field_type {
	FIELD_TEXT,
	FIELD_BYTES, /* need not be UTF-8: JSON has KEY_encoding beside it */
	FIELD_NUMBER,
	FIELD_REAL,
	FIELD_FLAG,
	FIELD_SIZE,
	FIELD_DURATION, /* milliseconds */
	FIELD_WORDS,    /* an array of text */
	FIELD_PAIRS,    /* names and any bytes; only in JSON, with KEY_base64 beside it */
	FIELD_ROWS,     /* an array of records */
	FIELD_FIGURE,   /* a measurement: the text rounds it by its unit, and aligns it right */
};

enum unit {
	UNIT_COUNT,
	UNIT_REAL,
	UNIT_SHARE, /* 1 is shown as 100% */
	UNIT_BYTES,
	UNIT_SECONDS,
};

/* A record's fields are an array of these that ends with a zeroed one. */
struct output_field {
	const char *key;   /* on the socket and in JSON */
	const char *label; /* NULL to leave it out of the text */
	enum field_type type;
	enum unit unit;        /* of FIELD_FIGURE; or UNIT_SHARE, of FIELD_REAL */
	bool optional;         /* the text has it only where it is not nil */
	bool rare;             /* so does JSON */
	const char *placement; /* if set, the text has it only for tables of that kind */
	const char *usual;     /* if set, the text has it only where it says something else */
	const char *if_zero;   /* shown in the text instead of a 0 */
	const struct output_field *columns; /* of FIELD_ROWS; in the text they have no rows */
};

struct output_value {
	struct output_field field;
	struct reply reply;
	double figure; /* of FIELD_FIGURE, in place of `reply`; NAN if there is none */
	bool hidden;   /* the field does not apply to this record */
};

/* One record, or several with the same keys. A zeroed one is empty. The owner frees `values`. */
struct records {
	struct output_value *values; /* record by record */
	size_t count, columns;
};

/* The next record starts when the first key comes again. */
void records_add_value(struct records *records, struct output_value value);

/* The values point into `record`, an array of names and values. */
void records_add(struct records *records, struct reply record, const struct output_field *fields);

static inline size_t records_rows(const struct records *records)
{
	return records->columns ? records->count / records->columns : 0;
}

static inline const struct output_value *records_value(const struct records *records, size_t row,
                                                       size_t column)
{
	return &records->values[row * records->columns + column];
}

/* Appends it as text. For a terminal that is escaped and rounded. */
void value_format(struct buf *out, const struct output_value *value, bool terminal);
void text_format(struct buf *out, struct bytes text, bool terminal);

#define FIGURE_TEXT_MAX 48

/* Rounded for reading. May return `out`. */
const char *format_figure(char out[FIGURE_TEXT_MAX], enum unit unit, double number);

#endif
