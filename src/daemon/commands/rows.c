/* The rows of range tables: inserting, querying, deleting and rebalancing. */
#include "daemon/commands/clauses.h"
#include <inttypes.h>

#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "row/box.h"
#include "row/tuple.h"

#define IDENTITY_MAX 255

#define INSERT_SYNTAX                                                                              \
	"syntax error: use DCS.INSERT TABLE [EX SECONDS | PX MILLISECONDS] "                       \
	"[ROW | ID TEXT] [AT TIME] COLUMN=VALUE..., and the same for each further row"

/* What could not be read is not an error, so that the client has the rest and can go on. */
static bool encode_refusal(struct buf *out, const struct request *request,
                           const struct result *result, bool may_be_partial)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		encode_no_table(out, request->name);
		return true;
	}
	return !(may_be_partial && result->outcome == OUTCOME_UNAVAILABLE) &&
	       encode_failure(out, result);
}

static void encode_inserted(struct buf *out, const struct request *request,
                            const struct result *result)
{
	if (!encode_refusal(out, request, result, false))
		resp_integer(out, (int64_t)result->rows);
}

/* Takes the next argument only if it is COLUMN=VALUE. */
static bool take_column(struct args *args, struct buf *tuple)
{
	struct bytes arg = args->count > 0 ? args->next[0] : NO_BYTES;
	const uint8_t *equals = arg.size > 0 ? memchr(arg.data, '=', arg.size) : NULL;

	if (!equals)
		return false;

	size_t name_size = (size_t)(equals - arg.data);

	column_write(tuple, (struct column){ bytes_of(arg.data, name_size),
	                                     bytes_of(equals + 1, arg.size - name_size - 1) });
	args_take(args);
	return true;
}

/* Returns what is wrong with it, or NULL. */
static const char *take_row(struct args *args, struct node *node, struct buf *batch)
{
	bool identified = args_take_keyword(args, "id");
	struct bytes identity = identified ? args_take(args) : NO_BYTES;
	struct buf tuple = { 0 };
	struct timestamp time;
	struct page_mark key = { 0 };
	size_t columns = 0;

	if (!identified && args_take_keyword(args, "key")) {
		if (!args_take_hex_pair(args, "", &key.major, &key.minor))
			return "invalid key: it must be an id that DCS.QUERY gave";
	} else if (!identified) {
		args_take_keyword(args, "row");
	}
	if (!args_take_at(args, node, &time))
		return BAD_TIME;
	while (take_column(args, &tuple))
		columns++;
	batch_put_timed_row(batch, identity, key.minor, buf_bytes(&tuple), time);
	buf_free(&tuple);
	if (columns == 0 || (identified && (identity.size == 0 || identity.size > IDENTITY_MAX)))
		return INSERT_SYNTAX;
	return NULL;
}

void cmd_dcs_insert(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_INSERT, .name = args_take(&args) };
	struct buf batch = { 0 };
	const char *problem;

	if (!args_take_expiry(&args, &request.ttl)) {
		command_fail(cmd, "invalid expire time in 'dcs.insert' command");
		return;
	}
	request.restores = args_take_keyword(&args, "restore");
	if (request.restores && request.ttl == 0)
		request.ttl = NEVER;
	do
		problem = take_row(&args, command_node(cmd), &batch);
	while (!problem && args.count > 0);
	request.value = buf_bytes(&batch);
	if (problem)
		command_fail(cmd, "%s", problem);
	else if (batch.size > VALUE_MAX)
		command_fail(cmd, "the rows of one insert can take %zu KiB", VALUE_MAX / KIB);
	else
		command_submit(cmd, &request, encode_inserted);
	buf_free(&batch);
}

static void encode_row(struct buf *out, const struct item *row, bool with_time)
{
	struct resp_list fields = resp_list_begin(out);

	encode_ttl_field(&fields, row->ttl);
	if (with_time) {
		encode_time(&fields, extra_time(row->extra));
		resp_field_printf(&fields, "id", "%016" PRIx64 "%016" PRIx64, row->mark.major,
		                  row->mark.minor);
	}
	encode_tuple(&fields, row->value);
	resp_list_end(&fields);
}

static void encode_columns(struct buf *out, const struct result *result)
{
	resp_array(out, result->column_count);
	for (size_t i = 0; i < result->column_count; i++)
		encode_column(out, result->columns[i].name, &result->columns[i].summary);
}

static bool is_paged(enum request_kind kind)
{
	return kind == REQUEST_QUERY || kind == REQUEST_DELETE_ROWS;
}

static void encode_query(struct buf *out, const struct request *request,
                         const struct result *result)
{
	if (encode_refusal(out, request, result, true))
		return;
	if (request->clauses.shape == SHAPE_GROUPS) {
		encode_groups(out, request, result);
		return;
	}

	struct resp_list fields = resp_list_begin(out);

	if (is_paged(request->kind) && !clauses_sort(&request->clauses))
		encode_next(&fields, result);
	else
		resp_field_count(&fields, "count", result->rows);
	resp_field_text(&fields, "partial", result_shortfall(result));
	if (request->kind == REQUEST_DELETE_ROWS)
		resp_field_count(&fields, "deleted", result->rows);
	if (request->kind == REQUEST_SUMMARIZE_ROWS)
		encode_columns(resp_field(&fields, "columns"), result);
	if (request->kind == REQUEST_QUERY) {
		resp_array(resp_field(&fields, "items"), result->item_count);
		for (size_t i = 0; i < result->item_count; i++)
			encode_row(out, &result->items[i], request->with_times);
	}
	resp_list_end(&fields);
}

/* False if it is none that this request takes. A bad one sets `problem`. */
static bool take_query_arg(struct args *args, struct node *node, struct request *request,
                           struct buf *box, const char **problem)
{
	unsigned clauses = request->kind == REQUEST_DELETE_ROWS
	                           ? CLAUSE_SPAN
	                           : CLAUSE_SPAN | CLAUSE_FIELD | CLAUSE_EVERY | CLAUSE_BY;
	struct condition condition;

	if (condition_split(&condition, args->next[0])) {
		condition_write(box, condition);
		args_take(args);
	} else if (request->kind == REQUEST_QUERY && args_take_keyword(args, "count")) {
		request->kind = REQUEST_COUNT_ROWS;
	} else if (request->kind == REQUEST_QUERY && args_take_keyword(args, "summary")) {
		request->kind = REQUEST_SUMMARIZE_ROWS;
	} else if (args_take_keyword(args, "times")) {
		request->with_times = true;
	} else {
		return clause_take(args, node, clauses, &request->clauses, problem) ||
		       args_take_page_option(args, request);
	}
	return true;
}

static bool parts_agree(const struct request *request)
{
	const struct clauses *clauses = &request->clauses;
	bool resumes = request->from.major != 0 || request->from.minor != 0;

	if (clauses->field[0] && request->kind != REQUEST_SUMMARIZE_ROWS)
		return false;
	if (clauses_sort(clauses))
		return request->kind == REQUEST_QUERY && !resumes;
	return is_paged(request->kind) ||
	       (request->limit == 0 && (!resumes || clauses->shape == SHAPE_GROUPS));
}

static void submit_query(struct command *cmd, struct args args, enum request_kind kind,
                         const char *usage)
{
	struct request request = { .kind = kind, .name = args_take(&args) };
	struct buf box = { 0 };
	const char *problem = NULL;
	bool good = true;

	while (good && !problem && args.count > 0)
		good = take_query_arg(&args, command_node(cmd), &request, &box, &problem);
	request.value = buf_bytes(&box);
	if (request.clauses.shape == SHAPE_GROUPS) {
		request.clauses.from = (struct group_key){ request.from.major, request.from.minor };
		request.kind =
			request.kind == REQUEST_QUERY ? REQUEST_SUMMARIZE_ROWS : request.kind;
	}
	if (problem)
		command_fail(cmd, "%s", problem);
	else if (good && parts_agree(&request))
		command_submit(cmd, &request, encode_query);
	else
		command_fail(cmd, "syntax error: use %s", usage);
	buf_free(&box);
}

void cmd_dcs_query(struct command *cmd, struct args args)
{
	submit_query(cmd, args, REQUEST_QUERY,
	             "DCS.QUERY TABLE [COLUMN=LOW..HIGH]... [SINCE TIME] [UNTIL TIME] and then "
	             "[TIMES] [FROM MARK | SORT COLUMN [DESC]] [LIMIT N], or "
	             "[COUNT | SUMMARY [FIELD COLUMN]] [EVERY PERIOD] [BY COLUMN]");
}

void cmd_dcs_delete(struct command *cmd, struct args args)
{
	submit_query(cmd, args, REQUEST_DELETE_ROWS,
	             "DCS.DELETE TABLE [COLUMN=LOW..HIGH]... [SINCE TIME] [UNTIL TIME] [FROM MARK] "
	             "[LIMIT N]");
}

static void encode_balance(struct buf *out, const struct request *request,
                           const struct result *result)
{
	const struct balance_report *balance = &result->balance;

	if (encode_refusal(out, request, result, false))
		return;

	struct resp_list fields = resp_list_begin(out);

	resp_bulk(resp_field(&fields, "table"), request->name);
	resp_field_count(&fields, "changed", balance->changed);
	resp_field_count(&fields, "zones", balance->zones);
	resp_field_count(&fields, "rows", balance->rows);
	resp_field_count(&fields, "nodes", balance->nodes);
	resp_field_count(&fields, "fullest_before", balance->fullest_before);
	resp_field_count(&fields, "fullest", balance->fullest);
	resp_field_count(&fields, "mean", balance->mean);
	resp_list_end(&fields);
}

void cmd_dcs_rebalance(struct command *cmd, struct args args)
{
	command_submit(cmd,
	               &(struct request){ .kind = REQUEST_REBALANCE, .name = args_take(&args) },
	               encode_balance);
}
