/* Lists and series, a page at a time, and summaries and deletes of series. */
#include "daemon/commands/clauses.h"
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
		if (request->kind != REQUEST_LIST_SERIES || !request->names_only)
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

static void submit_or_fail(struct command *cmd, const struct request *request,
                           result_encoder *encode, const char *problem, const char *usage)
{
	if (problem)
		command_fail(cmd, "%s", problem);
	else if (usage)
		command_fail(cmd, "syntax error: use %s", usage);
	else
		command_submit(cmd, request, encode);
}

void cmd_dcs_list(struct command *cmd, struct args args)
{
	struct request request = {
		.kind = REQUEST_LIST,
		.name = args_take(&args),
		.names_only = true,
	};
	bool good = name_key(request.name).size < request.name.size, latest = false;
	const char *problem = NULL;

	while (good && !problem && args.count > 0) {
		if (args_take_keyword(&args, "values"))
			request.names_only = false;
		else if (args_take_keyword(&args, "series"))
			request.kind = REQUEST_LIST_SERIES;
		else if (args_take_keyword(&args, "latest"))
			latest = true;
		else if (args_take_keyword(&args, "hops"))
			good = args_take_hops(&args, &request);
		else
			good = clause_take(&args, NULL, latest ? CLAUSE_FIELD : 0, &request.clauses,
			                   &problem) ||
			       args_take_page_option(&args, &request);
	}
	good &= request.kind == REQUEST_LIST || request.names_only;
	if (latest) {
		request.kind = REQUEST_LIST_SERIES;
		request.clauses.shape = SHAPE_LATEST;
		request.names_only = false;
		request.with_times = true;
	}
	submit_or_fail(cmd, &request, encode_page, problem,
	               good ? NULL
	                    : "DCS.LIST TABLE/[PREFIX] [VALUES | SERIES | LATEST [FIELD NAME]] "
	                      "[FROM MARK] [LIMIT N] [HOPS 0-8]");
}

static void encode_summary(struct buf *out, const struct request *request,
                           const struct result *result)
{
	if (result_failed(result)) {
		encode_failure(out, result);
		return;
	}
	if (request->clauses.shape == SHAPE_GROUPS) {
		encode_groups(out, request, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	encode_summary_fields(&fields, &result->summary);
	resp_field_text(&fields, "partial", result->caveat);
	resp_list_end(&fields);
}

void cmd_dcs_events(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_EVENTS, .name = args_take(&args) };
	const char *problem = NULL;
	bool good = true;

	while (good && !problem && args.count > 0) {
		if (args_take_keyword(&args, "newest"))
			request.newest_first = true;
		else if (args_take_keyword(&args, "times"))
			request.with_times = true;
		else
			good = clause_take(&args, command_node(cmd),
			                   CLAUSE_SPAN | CLAUSE_FIELD | CLAUSE_EVERY,
			                   &request.clauses, &problem) ||
			       args_take_page_option(&args, &request);
	}
	if (request.clauses.shape == SHAPE_GROUPS) {
		good &= !request.newest_first && request.limit == 0;
		request.kind = REQUEST_SUMMARY;
		request.clauses.from = (struct group_key){ request.from.major, request.from.minor };
	}
	submit_or_fail(cmd, &request, request.kind == REQUEST_EVENTS ? encode_page : encode_summary,
	               problem,
	               good ? NULL
	                    : "DCS.EVENTS NAME [SINCE TIME] [UNTIL TIME] [FIELD NAME] [FROM MARK] "
	                      "[EVERY PERIOD | [TIMES] [NEWEST] [LIMIT N]]");
}

void cmd_dcs_summary(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_SUMMARY, .name = args_take(&args) };
	const char *problem = NULL;
	bool good = true;

	while (good && !problem && args.count > 0) {
		if (args_take_keyword(&args, "last"))
			good = args_take_count(&args, &request.limit) && request.limit > 0;
		else
			good = clause_take(&args, command_node(cmd), CLAUSE_SPAN | CLAUSE_FIELD,
			                   &request.clauses, &problem);
	}
	submit_or_fail(cmd, &request, encode_summary, problem,
	               good ? NULL
	                    : "DCS.SUMMARY NAME [SINCE TIME] [UNTIL TIME] [FIELD NAME] [LAST N], "
	                      "with N above 0");
}

static void encode_deleted(struct buf *out, UNUSED const struct request *request,
                           const struct result *result)
{
	if (result_failed(result))
		encode_failure(out, result);
	else
		resp_integer(out, result->outcome == OUTCOME_OK);
}

void cmd_dcs_delevents(struct command *cmd, struct args args)
{
	command_submit(cmd,
	               &(struct request){ .kind = REQUEST_DEL_EVENTS, .name = args_take(&args) },
	               encode_deleted);
}
