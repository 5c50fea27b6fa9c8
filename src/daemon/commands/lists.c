/* Lists and series, a page at a time, and summaries of series. */
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

static void encode_items(struct buf *out, const struct request *request,
                         const struct result *result)
{
	resp_array(out, result->item_count);
	for (size_t i = 0; i < result->item_count; i++) {
		struct resp_list fields = resp_list_begin(out);

		if (request->kind != REQUEST_EVENTS)
			encode_name(&fields, name_table(request->name), result->items[i].key);
		if (request->kind != REQUEST_LIST_SERIES)
			encode_item(&fields, &result->items[i], !request->names_only);
		if (request->with_times)
			encode_time(&fields, extra_time(result->items[i].extra));
		resp_list_end(&fields);
	}
}

/* A page that could not be read is not an error, so that the client can go on past it. */
static void encode_page(struct buf *out, const struct request *request, const struct result *result)
{
	if (result_failed(result) && result->outcome != OUTCOME_UNAVAILABLE) {
		encode_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	encode_next(&fields, result);
	resp_field_text(&fields, "partial", result_shortfall(result));
	encode_items(resp_field(&fields, "items"), request, result);
	resp_list_end(&fields);
}

void cmd_dcs_list(struct command *cmd, struct args args)
{
	struct request request = {
		.kind = REQUEST_LIST,
		.name = args_take(&args),
		.names_only = true,
	};
	bool good = name_key(request.name).size < request.name.size;

	while (good && args.count > 0) {
		if (args_take_keyword(&args, "values"))
			request.names_only = false;
		else if (args_take_keyword(&args, "series"))
			request.kind = REQUEST_LIST_SERIES;
		else if (args_take_keyword(&args, "hops"))
			good = args_take_hops(&args, &request);
		else
			good = args_take_page_option(&args, &request);
	}
	if (good && (request.kind == REQUEST_LIST || request.names_only))
		command_submit(cmd, &request, encode_page);
	else
		command_fail(cmd, "syntax error: use DCS.LIST TABLE/[PREFIX] [VALUES | SERIES] "
		                  "[FROM MARK] [LIMIT N] [HOPS 0-8]");
}

void cmd_dcs_events(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_EVENTS, .name = args_take(&args) };
	bool good = true;

	while (good && args.count > 0) {
		if (args_take_keyword(&args, "newest"))
			request.newest_first = true;
		else if (args_take_keyword(&args, "times"))
			request.with_times = true;
		else
			good = args_take_page_option(&args, &request);
	}
	if (good)
		command_submit(cmd, &request, encode_page);
	else
		command_fail(cmd,
		             "syntax error: use DCS.EVENTS NAME [NEWEST] [FROM MARK] [LIMIT N]");
}

static void encode_summary(struct buf *out, const struct request *request,
                           const struct result *result)
{
	(void)request;
	if (result_failed(result)) {
		encode_failure(out, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	encode_summary_fields(&fields, &result->summary);
	resp_field_text(&fields, "partial", result->caveat);
	resp_list_end(&fields);
}

void cmd_dcs_summary(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_SUMMARY, .name = args_take(&args) };

	if (args.count == 0 || (args.count == 2 && args_take_keyword(&args, "last") &&
	                        args_take_count(&args, &request.limit) && request.limit > 0))
		command_submit(cmd, &request, encode_summary);
	else
		command_fail(cmd, "syntax error: use DCS.SUMMARY NAME [LAST N], with N above 0");
}
