/* Prints values on standard output, as text or as JSON. */
#ifndef OUTPUT_OUTPUT_H
#define OUTPUT_OUTPUT_H

#include "output/value.h"

/* Start with `json` and `terminal` set. */
struct output {
	bool json;
	bool terminal;
	bool titled;  /* the caller prints titles: text is indented, and headings keep their case */
	size_t items; /* so far in a list */
};

/* Text only. The first prints a label and a value on each line, and returns whether it had any. */
bool output_facts(const struct output *output, const struct records *record);
void output_table(const struct output *output, const struct records *table);

/* The facts, then any rows as a table; or one JSON object. */
void output_record(const struct output *output, struct reply record,
                   const struct output_field *fields);

/* The values on one line; or one JSON object. */
void output_line(const struct output *output, struct reply record,
                 const struct output_field *fields);

/* A list of lines, printed as they come; or one JSON object with "items" and "complete". */
void output_item(struct output *output, struct reply record, const struct output_field *fields);
void output_end_items(const struct output *output, bool complete);

/* A record that dcsctl has put together itself, with the functions of resp/resp.h. */
struct reply record_of(const struct buf *resp);

/* For commands that print no text when they succeed. */
void output_done(const struct output *output);

/* Prose after a blank line, which on a terminal is broken between words. */
void output_paragraph(const struct output *output, struct bytes text);

/* Breaks it between words, and starts each further line with `indent`. */
void output_wrapped(struct bytes text, size_t width, const char *indent);

#endif
