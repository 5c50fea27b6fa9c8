/* The pictures of the HTML page. They take their looks from its style sheet. */
#ifndef BENCH_REPORT_SVG_H
#define BENCH_REPORT_SVG_H

#include "bench/report/report.h"
#include "output/markup.h"

/* Each writes one <figure>. */
void svg_write_plot(const struct records *table, const struct plot *plot, FILE *out);
void svg_write_map(const struct load_map *map, FILE *out);

#endif
