/*
 * What a command has found, described once and rendered as text, JSON or HTML. A report is a list
 * of sections, each either a list of facts or a table, and some notes. Keys, labels and titles are
 * borrowed, and must outlive it.
 */
#ifndef BENCH_REPORT_REPORT_H
#define BENCH_REPORT_REPORT_H

#include <stdio.h>

#include "output/value.h"
#include "sim/topology.h"

#define PLOTS_MAX  6
#define SERIES_MAX 4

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
	struct records records; /* owns their text */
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

#define section_count(in, key, label, n)   section_number(in, key, label, UNIT_COUNT, (double)(n))
#define section_real(in, key, label, n)    section_number(in, key, label, UNIT_REAL, (double)(n))
#define section_share(in, key, label, n)   section_number(in, key, label, UNIT_SHARE, (double)(n))
#define section_bytes(in, key, label, n)   section_number(in, key, label, UNIT_BYTES, (double)(n))
#define section_seconds(in, key, label, n) section_number(in, key, label, UNIT_SECONDS, (double)(n))

void section_plot(struct section *section, struct plot plot);

/* Copies the topology, and takes over the loads. */
void report_map(struct report *report, const char *title, const struct topology *topology,
                double *loads);

void report_note(struct report *report, const char *format, ...) PRINTF_LIKE(2, 3);

/* Whether any of its values is for a reader, and not only for JSON. */
bool section_has_labels(const struct section *section);

/* On standard output. In JSON, facts become objects, and tables arrays of them. */
void report_print_text(const struct report *report);
void report_print_json(const struct report *report);

void report_write_html(const struct report *report, FILE *out);

/* Each writes one <figure> of the HTML page, which takes its looks from the style sheet. */
void svg_write_plot(const struct records *table, const struct plot *plot, FILE *out);
void svg_write_map(const struct load_map *map, FILE *out);

#endif
