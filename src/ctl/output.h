/*
 * A command describes the fields of a reply once, and they are rendered as text or as JSON. Text
 * is escaped and rounded for a terminal, and exact anywhere else.
 */
#ifndef CTL_OUTPUT_H
#define CTL_OUTPUT_H

#include "base/util.h"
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
};

/* A record's fields are an array of these that ends with a zeroed one. */
struct field {
	const char *key;   /* on the socket and in JSON */
	const char *label; /* NULL to leave it out of the text */
	enum field_type type;
	bool optional;               /* the text has it only where it is not nil */
	const char *placement;       /* if set, the text has it only for tables of that kind */
	const char *if_zero;         /* shown in the text instead of a 0 */
	const struct field *columns; /* of FIELD_ROWS, which have no rows themselves in the text */
};

/* Start with `json` and `terminal` set. */
struct output {
	bool json;
	bool terminal;
	size_t items; /* so far in a list */
};

/* A label and a value on each line, then any rows as a table; or one JSON object. */
void output_record(const struct output *output, struct reply record, const struct field *fields);

/* The values on one line; or one JSON object. */
void output_line(const struct output *output, struct reply record, const struct field *fields);

/* A list of lines, printed as they come; or one JSON object with "items" and "complete". */
void output_item(struct output *output, struct reply record, const struct field *fields);
void output_end_items(const struct output *output, bool complete);

/* A record that dcsctl has put together itself, with the functions of resp/resp.h. */
struct reply record_of(const struct buf *resp);

/* Appends text: escaped on a terminal, and as it is anywhere else. */
void output_text(const struct output *output, struct buf *line, struct bytes text);

/* For commands that print no text when they succeed. */
void output_done(const struct output *output);

/* Prose after a blank line, which on a terminal is broken between words. */
void output_paragraph(const struct output *output, struct bytes text);

#endif
