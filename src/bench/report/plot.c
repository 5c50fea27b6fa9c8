/* Line plots. Both axes include zero, and rows of text are spaced evenly. */
#include <assert.h>
#include <math.h>

#include "bench/report/report.h"
#include "output/markup.h"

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
	bool named; /* its values are text, one for each row */
	double low, high, step;
};

static size_t column_of(const struct records *table, const char *key)
{
	size_t column = 0;

	while (strcmp(table->values[column].field.key, key) != 0) {
		column++;
		assert(column < table->columns);
	}
	return column;
}

static double value_at(const struct records *table, size_t row, size_t column)
{
	const struct output_value *value = records_value(table, row, column);

	return value->field.type == FIELD_TEXT ? (double)row : value->figure;
}

static void take_in(struct axis *axis, const struct records *table, size_t column)
{
	axis->named = table->values[column].field.type == FIELD_TEXT;
	axis->unit = axis->named ? UNIT_REAL : table->values[column].field.unit;
	for (size_t row = 0; row < records_rows(table); row++) {
		axis->low = fmin(axis->low, value_at(table, row, column));
		axis->high = fmax(axis->high, value_at(table, row, column));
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
	axis->step = axis->named ? ceil((axis->high + 1) / LABELS_MAX)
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
	char text[FIGURE_TEXT_MAX];

	for (size_t i = 0; i < tick_count(axis); i++) {
		double value = axis->low + (double)i * axis->step;

		fprintf(out, "<path class=rule d='M%d %.1fH%d'/>", LEFT, down(axis, value), RIGHT);
		fprintf(out, "<text x=%d y=%.1f text-anchor=end>%s</text>\n", LEFT - 6,
		        down(axis, value) + 4, format_figure(text, axis->unit, value));
	}
}

static void write_x_axis(const struct axis *axis, const struct records *table, size_t column,
                         FILE *out)
{
	char text[FIGURE_TEXT_MAX];

	for (size_t i = 0; i < tick_count(axis); i++) {
		double value = axis->low + (double)i * axis->step;

		if (axis->named && (size_t)value >= records_rows(table))
			break;
		fprintf(out, "<text x=%.1f y=%d text-anchor=middle>", across(axis, value),
		        BOTTOM + 16);
		write_markup_text(
			axis->named ? (const char *)records_value(table, (size_t)value, column)
					      ->reply.bytes.data
				    : format_figure(text, axis->unit, value),
			out);
		fputs("</text>\n", out);
	}
	fprintf(out, "<text x=%d y=%d text-anchor=middle>%s</text>\n", (LEFT + RIGHT) / 2,
	        HEIGHT - 6, table->values[column].field.label);
}

static void write_series(const struct records *table, size_t x_column, size_t y_column,
                         const struct axis *x, const struct axis *y, FILE *out)
{
	for (int dots = 0; dots <= 1; dots++) {
		fputs(dots ? "'/>" : "<polyline points='", out);
		for (size_t row = 0; row < records_rows(table); row++) {
			double left = across(x, value_at(table, row, x_column));
			double top = down(y, value_at(table, row, y_column));

			if (!isnan(left) && !isnan(top))
				fprintf(out,
				        dots ? "<circle cx='%.1f' cy='%.1f' r='2.5'/>"
				             : "%.1f,%.1f ",
				        left, top);
		}
	}
}

void svg_write_plot(const struct records *table, const struct plot *plot, FILE *out)
{
	size_t x_column = column_of(table, plot->x);
	size_t y_columns[SERIES_MAX], count = 0;
	struct axis x = { 0 }, y = { 0 };

	for (; count < SERIES_MAX && plot->y[count]; count++) {
		y_columns[count] = column_of(table, plot->y[count]);
		take_in(&y, table, y_columns[count]);
	}
	take_in(&x, table, x_column);
	graduate(&x, LABELS_MAX - 1);
	graduate(&y, STEPS_MAX);
	y.high = ceil(y.high / y.step) * y.step;

	fprintf(out, "<figure><figcaption>%s", plot->title);
	for (size_t i = 0; count > 1 && i < count; i++)
		fprintf(out, " <span class=s%zu>&#9679; %s</span>", i,
		        table->values[y_columns[i]].field.label);
	fprintf(out, "</figcaption>\n<svg role=img viewBox='0 0 %d %d'>\n", WIDTH, HEIGHT);
	write_y_axis(&y, out);
	write_x_axis(&x, table, x_column, out);
	for (size_t i = 0; i < count; i++) {
		fprintf(out, "<g class=s%zu fill=currentColor>", i);
		write_series(table, x_column, y_columns[i], &x, &y, out);
		fputs("</g>\n", out);
	}
	fputs("</svg></figure>\n", out);
}
