#include "output/value.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/memory.h"
#include "base/units.h"

void records_add_value(struct records *records, struct output_value value)
{
	size_t index = records->count;

	*APPEND(records->values, records->count) = value;
	if (index == records->columns &&
	    (index == 0 || strcmp(value.field.key, records->values->field.key) != 0))
		records->columns++;
	assert(strcmp(value.field.key, records->values[index % records->columns].field.key) == 0);
}

void records_add(struct records *records, struct reply record, const struct output_field *fields)
{
	for (const struct output_field *field = fields; field->key; field++) {
		struct output_value value = { .field = *field,
			                      .reply = reply_field(record, field->key) };

		if (field->optional)
			value.hidden = value.reply.type == REPLY_NIL;
		else if (field->usual)
			value.hidden = value.reply.type == REPLY_NIL ||
			               reply_is(value.reply, field->usual);
		else if (field->placement)
			value.hidden =
				!reply_is(reply_field(record, "placement"), field->placement);
		records_add_value(records, value);
	}
}

static const char *format_count(char out[FIGURE_TEXT_MAX], double number)
{
	char digits[FIGURE_TEXT_MAX / 2];
	size_t size = 0;

	snprintf(digits, sizeof(digits), "%.0f", number);
	for (const char *digit = digits; *digit; digit++) {
		out[size++] = *digit;
		if (*digit != '-' && digit[1] && strlen(digit + 1) % 3 == 0)
			out[size++] = ',';
	}
	out[size] = '\0';
	return out;
}

static const char *format_seconds(char out[FIGURE_TEXT_MAX], double seconds)
{
	double step = seconds < 1 ? MILLISECOND : SECOND;

	if (seconds >= 1 && seconds < 60) {
		snprintf(out, FIGURE_TEXT_MAX, "%.3gs", seconds);
		return out;
	}
	return format_duration(out, (usec_t)(round(seconds * SECOND / step) * step));
}

/* What would be printed as zero must have no sign. */
static double unless_tiny(double number, double last_digit)
{
	return fabs(number) <= last_digit / 2 ? 0 : number;
}

const char *format_figure(char out[FIGURE_TEXT_MAX], enum unit unit, double number)
{
	if (isnan(number))
		return "-";
	switch (unit) {
	case UNIT_COUNT:
		return format_count(out, unless_tiny(number, 1));
	case UNIT_BYTES:
		return format_size(out, (uint64_t)round(number));
	case UNIT_SECONDS:
		return format_seconds(out, number);
	case UNIT_SHARE:
		/* Rounding must not hide a failure. */
		if (number > 0.999 && number < 1)
			number = 0.999;
		snprintf(out, FIGURE_TEXT_MAX, "%.1f%%", unless_tiny(100 * number, 0.1));
		return out;
	default:
		snprintf(out, FIGURE_TEXT_MAX, "%.2f", unless_tiny(number, 0.01));
		return out;
	}
}

void text_format(struct buf *out, struct bytes text, bool terminal)
{
	if (!terminal) {
		buf_put(out, text);
		return;
	}

	size_t start = out->size;
	char *space = (char *)buf_extend(out, ESCAPED_SIZE(text.size));

	out->size = start + strlen(escape(space, ESCAPED_SIZE(text.size), text));
}

static void put_number(struct buf *out, int64_t number, const struct output_field *field,
                       bool terminal)
{
	char text[UNITS_TEXT_MAX];

	if (number == 0 && field->if_zero) {
		buf_printf(out, "%s", field->if_zero);
	} else if (field->type == FIELD_FLAG) {
		buf_printf(out, "%s", number ? "yes" : "no");
	} else if (field->type == FIELD_SIZE) {
		buf_printf(out, "%s", format_size(text, (uint64_t)number));
	} else if (field->type == FIELD_DURATION) {
		usec_t span = MIN(number, DURATION_MAX / MILLISECOND) * MILLISECOND;

		if (terminal && span > 10 * SECOND)
			span -= span % SECOND;
		buf_printf(out, "%s", format_duration(text, span));
	} else {
		buf_printf(out, "%" PRId64, number);
	}
}

void value_format(struct buf *out, const struct output_value *value, bool terminal)
{
	struct reply reply = value->reply, word;
	char text[FIGURE_TEXT_MAX];

	if (value->field.type == FIELD_FIGURE) {
		buf_printf(out, "%s", format_figure(text, value->field.unit, value->figure));
	} else if (reply.type == REPLY_NIL || value->hidden) {
		buf_put_u8(out, '-');
	} else if (reply.type == REPLY_INTEGER) {
		put_number(out, reply.integer, &value->field, terminal);
	} else if (value->field.unit == UNIT_SHARE) {
		buf_printf(out, "%.0f%%", 100 * reply_real(reply));
	} else if (reply.type == REPLY_ARRAY) {
		for (const char *comma = ""; reply_next(&reply, &word); comma = ", ") {
			buf_printf(out, "%s", comma);
			text_format(out, word.bytes, terminal);
		}
	} else {
		text_format(out, reply.bytes, terminal);
	}
}
