/* Lists and series, a page at a time, and summaries of series. */
#include <sodium.h>

#include "base/cursor.h"
#include "daemon/answer.h"
#include "daemon/command.h"
#include "place/gossip/gossip.h"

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
	if (result_failed(result) && result->outcome != OUTCOME_UNAVAILABLE) {
		answer_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	answer_next(&fields, result);
	resp_field_text(&fields, "partial", result_shortfall(result));
	answer_items(resp_field(&fields, "items"), request, result);
	resp_list_end(&fields);
}

bool take_page_option(struct words *words, struct request *request)
{
	if (words_take_keyword(words, "from"))
		return take_mark(words, &request->from);
	return words_take_keyword(words, "limit") && words_take_count(words, &request->limit);
}

bool take_hops(struct words *words, struct request *request)
{
	uint64_t hops;

	if (!words_take_keyword(words, "hops") || !words_take_count(words, &hops) ||
	    hops > GOSSIP_HOPS_MAX)
		return false;
	request->hops = (unsigned)hops;
	return true;
}

static bool take_list_option(struct words *words, struct request *request)
{
	struct words before = *words;

	if (take_hops(words, request))
		return true;
	*words = before;
	return take_page_option(words, request);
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
			good = take_list_option(&words, &request);
	}
	if (good && (request.kind == REQUEST_LIST || request.names_only))
		call_submit(call, &request, answer_page);
	else
		call_fail(call, "syntax error: use DCS.LIST TABLE/[PREFIX] [VALUES | SERIES] "
		                "[FROM MARK] [LIMIT N] [HOPS 0-8]");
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

static void answer_summary(struct buf *out, const struct request *request,
                           const struct result *result)
{
	(void)request;
	if (result_failed(result)) {
		answer_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	answer_summary_fields(&fields, &result->summary);
	resp_field_text(&fields, "partial", result->caveat);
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
