/* Line plots. Both axes include zero, and rows of text are spaced evenly. */
#include <assert.h>
#include <math.h>

#include "bench/report/svg.h"

#define WIDTH  510
#define HEIGHT 240
#define LEFT   66
#define RIGHT  (WIDTH - 24)
#define TOP    10
#define BOTTOM (HEIGHT - 40)

#define STEPS_MAX  5
#define LABELS_MAX 9

struct axis {
	enum unit unit;
	double low, high, step;
};

static size_t column_of(const struct section *section, const char *key)
{
	size_t column = 0;

	while (strcmp(section->cells[column].key, key) != 0) {
		column++;
		assert(column < section->columns);
	}
	return column;
}

static double value_at(const struct section *section, size_t row, size_t column)
{
	const struct cell *cell = section_cell(section, row, column);

	return cell->text ? (double)row : cell->number;
}

static void take_in(struct axis *axis, const struct section *section, size_t column)
{
	axis->unit = section->cells[column].unit;
	for (size_t row = 0; row < section_rows(section); row++) {
		axis->low = fmin(axis->low, value_at(section, row, column));
		axis->high = fmax(axis->high, value_at(section, row, column));
	}
}

static double round_step(enum unit unit, double least)
{
	double scale = unit == UNIT_SECONDS && least > 30 ? (least > 1800 ? 3600 : 60) : 1;
	double power = scale * pow(10, floor(log10(least / scale)));

	if (unit == UNIT_BYTES)
		return fmax(exp2(ceil(log2(least))), 1);
	power *= power >= least ? 1 : 2 * power >= least ? 2 : 5 * power >= least ? 5 : 10;
	return unit == UNIT_COUNT ? fmax(power, 1) : power;
}

static void graduate(struct axis *axis, double steps)
{
	axis->high = axis->high > axis->low ? axis->high : axis->low + 1;
	axis->step = axis->unit == UNIT_TEXT
	                     ? ceil((axis->high + 1) / LABELS_MAX)
	                     : round_step(axis->unit, (axis->high - axis->low) / steps);
	axis->low = floor(axis->low / axis->step) * axis->step;
}

static double across(const struct axis *axis, double value)
{
	return LEFT + (RIGHT - LEFT) * (value - axis->low) / (axis->high - axis->low);
}

static double down(const struct axis *axis, double value)
{
	return BOTTOM - (BOTTOM - TOP) * (value - axis->low) / (axis->high - axis->low);
}

static size_t tick_count(const struct axis *axis)
{
	return 1 + (size_t)((axis->high - axis->low) / axis->step + 1e-9);
}

static void write_y_axis(const struct axis *axis, FILE *out)
{
	char text[CELL_TEXT_MAX];

	for (size_t i = 0; i < tick_count(axis); i++) {
		double value = axis->low + (double)i * axis->step;

		fprintf(out, "<path class=rule d='M%d %.1fH%d'/>", LEFT, down(axis, value), RIGHT);
		fprintf(out, "<text x=%d y=%.1f text-anchor=end>%s</text>\n", LEFT - 6,
		        down(axis, value) + 4, format_figure(text, axis->unit, value));
	}
}

static void write_x_axis(const struct axis *axis, const struct section *section, size_t column,
                         FILE *out)
{
	char text[CELL_TEXT_MAX];

	for (size_t i = 0; i < tick_count(axis); i++) {
		double value = axis->low + (double)i * axis->step;

		if (axis->unit == UNIT_TEXT && (size_t)value >= section_rows(section))
			break;
		fprintf(out, "<text x=%.1f y=%d text-anchor=middle>", across(axis, value),
		        BOTTOM + 16);
		write_markup_text(axis->unit == UNIT_TEXT
		                          ? section_cell(section, (size_t)value, column)->text
		                          : format_figure(text, axis->unit, value),
		                  out);
		fputs("</text>\n", out);
	}
	fprintf(out, "<text x=%d y=%d text-anchor=middle>%s</text>\n", (LEFT + RIGHT) / 2,
	        HEIGHT - 6, section->cells[column].label);
}

static void write_series(const struct section *section, size_t x_column, size_t y_column,
                         const struct axis *x, const struct axis *y, FILE *out)
{
	for (int dots = 0; dots <= 1; dots++) {
		fputs(dots ? "'/>" : "<polyline points='", out);
		for (size_t row = 0; row < section_rows(section); row++) {
			double left = across(x, value_at(section, row, x_column));
			double top = down(y, value_at(section, row, y_column));

			if (!isnan(left) && !isnan(top))
				fprintf(out,
				        dots ? "<circle cx='%.1f' cy='%.1f' r='2.5'/>"
				             : "%.1f,%.1f ",
				        left, top);
		}
	}
}

void svg_write_plot(const struct section *section, const struct plot *plot, FILE *out)
{
	size_t x_column = column_of(section, plot->x);
	size_t y_columns[SERIES_MAX], count = 0;
	struct axis x = { 0 }, y = { 0 };

	for (; count < SERIES_MAX && plot->y[count]; count++) {
		y_columns[count] = column_of(section, plot->y[count]);
		take_in(&y, section, y_columns[count]);
	}
	take_in(&x, section, x_column);
	graduate(&x, LABELS_MAX - 1);
	graduate(&y, STEPS_MAX);
	y.high = ceil(y.high / y.step) * y.step;

	fprintf(out, "<figure><figcaption>%s", plot->title);
	for (size_t i = 0; count > 1 && i < count; i++)
		fprintf(out, " <span class=s%zu>&#9679; %s</span>", i,
		        section->cells[y_columns[i]].label);
	fprintf(out, "</figcaption>\n<svg role=img viewBox='0 0 %d %d'>\n", WIDTH, HEIGHT);
	write_y_axis(&y, out);
	write_x_axis(&x, section, x_column, out);
	for (size_t i = 0; i < count; i++) {
		fprintf(out, "<g class=s%zu fill=currentColor>", i);
		write_series(section, x_column, y_columns[i], &x, &y, out);
		fputs("</g>\n", out);
	}
	fputs("</svg></figure>\n", out);
}
