/*
 * What a command has found, described once and rendered as text, JSON or HTML. A report is a list
 * of sections, each either a list of facts or a table, and some notes. Keys, labels and titles are
 * borrowed, and must outlive it.
 */
#ifndef BENCH_REPORT_REPORT_H
#define BENCH_REPORT_REPORT_H

#include <stdio.h>

#include "sim/topology.h"

#define PLOTS_MAX  6
#define SERIES_MAX 4

enum unit {
	UNIT_TEXT,
	UNIT_COUNT,
	UNIT_REAL,
	UNIT_SHARE, /* 1 is shown as 100% */
	UNIT_BYTES,
	UNIT_SECONDS,
};

struct cell {
	const char *key;
	const char *label; /* NULL for JSON only */
	enum unit unit;
	double number; /* NAN if there is none */
	char *text;
};

/* Columns of a table against another, by their keys. */
struct plot {
	const char *title;
	const char *x;
	const char *y[SERIES_MAX];
};

enum section_kind {
	SECTION_FACTS,
	SECTION_TABLE,
	SECTION_DATA, /* a table for JSON and for plots, too long to read */
};

struct section {
	STAILQ_ENTRY(section) entry;
	enum section_kind kind;
	const char *key, *title;
	struct cell *cells; /* row by row */
	size_t cell_count, columns;
	struct plot plots[PLOTS_MAX];
	size_t plot_count;
};

struct load_map {
	const char *title;
	struct topology topology;
	double *loads; /* bytes, for each vertex */
};

struct report {
	const char *title;
	STAILQ_HEAD(, section) sections;
	struct load_map *maps;
	size_t map_count;
	char **notes;
	size_t note_count;
};

void report_init(struct report *report, const char *title);
void report_free(struct report *report);

struct section *report_section(struct report *report, enum section_kind kind, const char *key,
                               const char *title);

/* A table's next row starts when its first key comes again. Every row has the same keys. */
void section_number(struct section *section, const char *key, const char *label, enum unit unit,
                    double number);
void section_text(struct section *section, const char *key, const char *label, const char *format,
                  ...) PRINTF_LIKE(4, 5);
void section_plot(struct section *section, struct plot plot);

/* Copies both. */
void report_map(struct report *report, const char *title, const struct topology *topology,
                const double *loads);

void report_note(struct report *report, const char *format, ...) PRINTF_LIKE(2, 3);

static inline size_t section_rows(const struct section *section)
{
	return section->columns ? section->cell_count / section->columns : 0;
}

static inline const struct cell *section_cell(const struct section *section, size_t row,
                                              size_t column)
{
	return &section->cells[row * section->columns + column];
}

/* Whether any of its cells is for a reader, and not only for JSON. */
bool section_has_labels(const struct section *section);

#define CELL_TEXT_MAX 48

/* Rounded for reading. Both may return `out`. */
const char *format_figure(char out[CELL_TEXT_MAX], enum unit unit, double number);
const char *format_cell(char out[CELL_TEXT_MAX], const struct cell *cell);

void report_write_text(const struct report *report, FILE *out);
void report_write_json(const struct report *report, FILE *out);
void report_write_html(const struct report *report, FILE *out);

#endif
