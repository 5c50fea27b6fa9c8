/* Lists and series, a page at a time, and summaries of series. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <sodium.h>
#include <stdlib.h>

#include "base/cursor.h"
#include "daemon/answer.h"
#include "daemon/command.h"

#define MARK_DIGITS 32

static bool take_mark(struct words *words, struct page_mark *mark)
{
	struct bytes text = words_take(words);
	uint8_t raw[MARK_DIGITS / 2];

	if (text.size != MARK_DIGITS || sodium_hex2bin(raw, sizeof(raw), (const char *)text.data,
	                                               text.size, NULL, NULL, NULL) != 0)
		return false;

	struct cursor in = cursor_of(bytes_of(raw, sizeof(raw)));

	mark->major = cursor_u64(&in);
	mark->minor = cursor_u64(&in);
	return true;
}

static void answer_items(struct buf *out, const struct request *request,
                         const struct result *result)
{
	resp_array(out, result->item_count);
	for (size_t i = 0; i < result->item_count; i++) {
		struct resp_list fields = resp_list_begin(out);

		if (request->kind != REQUEST_EVENTS)
			answer_name(&fields, name_table(request->name), result->items[i].key);
		if (request->kind != REQUEST_LIST_SERIES)
			answer_item(&fields, &result->items[i], !request->names_only);
		resp_list_end(&fields);
	}
}

/* A page that could not be read is not an error, so that the client can go on past it. */
static void answer_page(struct buf *out, const struct request *request, const struct result *result)
{
	bool partial = result->outcome == OUTCOME_UNAVAILABLE;
	char next[MARK_DIGITS + 1];

	if (result_failed(result) && !partial) {
		answer_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	snprintf(next, sizeof(next), "%016" PRIx64 "%016" PRIx64, result->next.major,
	         result->next.minor);
	resp_field_text(&fields, "next", result->more ? next : NULL);
	resp_field_text(&fields, "partial", partial ? result->reason : NULL);
	answer_items(resp_field(&fields, "items"), request, result);
	resp_list_end(&fields);
}

static bool take_page_option(struct words *words, struct request *request)
{
	if (words_take_keyword(words, "from"))
		return take_mark(words, &request->from);
	return words_take_keyword(words, "limit") && words_take_count(words, &request->limit);
}

void cmd_dcs_list(struct call *call, struct words words)
{
	struct request request = {
		.kind = REQUEST_LIST,
		.name = words_take(&words),
		.names_only = true,
	};
	bool good = name_key(request.name).size < request.name.size;

	while (good && words.count > 0) {
		if (words_take_keyword(&words, "values"))
			request.names_only = false;
		else if (words_take_keyword(&words, "series"))
			request.kind = REQUEST_LIST_SERIES;
		else
			good = take_page_option(&words, &request);
	}
	if (good && (request.kind == REQUEST_LIST || request.names_only))
		call_submit(call, &request, answer_page);
	else
		call_fail(call, "syntax error: use DCS.LIST TABLE/[PREFIX] [VALUES | SERIES] "
		                "[FROM MARK] [LIMIT N]");
}

void cmd_dcs_events(struct call *call, struct words words)
{
	struct request request = { .kind = REQUEST_EVENTS, .name = words_take(&words) };
	bool good = true;

	while (good && words.count > 0) {
		if (words_take_keyword(&words, "newest"))
			request.newest_first = true;
		else
			good = take_page_option(&words, &request);
	}
	if (good)
		call_submit(call, &request, answer_page);
	else
		call_fail(call, "syntax error: use DCS.EVENTS NAME [NEWEST] [FROM MARK] [LIMIT N]");
}

/* With as few digits as read back the same, so that 21.3 is not 21.300000000000001. */
static void answer_real(struct resp_list *fields, const char *name, double number, bool known)
{
	char text[32];

	for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, number);
		if (strtod(text, NULL) == number)
			break;
	}
	resp_field_text(fields, name, known && isfinite(number) ? text : NULL);
}

static void answer_summary(struct buf *out, const struct request *request,
                           const struct result *result)
{
	const struct summary *summary = &result->summary;
	bool any = summary->numbers > 0;

	(void)request;
	if (result_failed(result)) {
		answer_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	resp_field_count(&fields, "count", summary->count);
	resp_field_count(&fields, "numbers", summary->numbers);
	answer_real(&fields, "min", summary->min, any);
	answer_real(&fields, "max", summary->max, any);
	answer_real(&fields, "mean", any ? summary->sum / (double)summary->numbers : 0, any);
	answer_real(&fields, "sum", summary->sum, any);
	resp_list_end(&fields);
}

void cmd_dcs_summary(struct call *call, struct words words)
{
	struct request request = { .kind = REQUEST_SUMMARY, .name = words_take(&words) };

	if (words.count == 0 || (words.count == 2 && words_take_keyword(&words, "last") &&
	                         words_take_count(&words, &request.limit) && request.limit > 0))
		call_submit(call, &request, answer_summary);
	else
		call_fail(call, "syntax error: use DCS.SUMMARY NAME [LAST N], with N above 0");
}
