/* The rows of range tables: inserting, querying, deleting and rebalancing. */
#include "daemon/answer.h"
#include "daemon/command.h"
#include "place/range/batch.h"
#include "place/range/box.h"

#define IDENTITY_MAX 255

#define INSERT_SYNTAX                                                                              \
	"syntax error: use DCS.INSERT TABLE [EX SECONDS | PX MILLISECONDS] "                       \
	"[ROW | ID TEXT] COLUMN=VALUE... [ROW | ID TEXT] COLUMN=VALUE..."

/* What could not be read is not an error, so that the client has the rest and can go on. */
static bool answer_refusal(struct buf *out, const struct request *request,
                           const struct result *result, bool may_be_partial)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		answer_no_table(out, request->name);
		return true;
	}
	return !(may_be_partial && result->outcome == OUTCOME_UNAVAILABLE) &&
	       answer_failure(out, result);
}

static void answer_inserted(struct buf *out, const struct request *request,
                            const struct result *result)
{
	if (!answer_refusal(out, request, result, false))
		resp_integer(out, (int64_t)result->rows);
}

/* Takes the next word only if it is COLUMN=VALUE. */
static bool take_column(struct words *words, struct buf *tuple)
{
	struct bytes word = words->count > 0 ? words->next[0] : NO_BYTES;
	const uint8_t *equals = word.size > 0 ? memchr(word.data, '=', word.size) : NULL;

	if (!equals)
		return false;

	size_t name_size = (size_t)(equals - word.data);

	column_write(tuple, (struct column){ bytes_of(word.data, name_size),
	                                     bytes_of(equals + 1, word.size - name_size - 1) });
	words_take(words);
	return true;
}

static bool take_row(struct words *words, struct buf *batch)
{
	bool identified = words_take_keyword(words, "id");
	struct bytes identity = identified ? words_take(words) : NO_BYTES;
	struct buf tuple = { 0 };
	size_t columns = 0;

	if (!identified)
		words_take_keyword(words, "row");
	while (take_column(words, &tuple))
		columns++;
	batch_put_row(batch, identity, buf_bytes(&tuple));
	buf_free(&tuple);
	return columns > 0 && (!identified || (identity.size > 0 && identity.size <= IDENTITY_MAX));
}

void cmd_dcs_insert(struct call *call, struct words words)
{
	struct request request = { .kind = REQUEST_INSERT, .name = words_take(&words) };
	bool in_seconds = words_take_keyword(&words, "ex");
	struct buf batch = { 0 };
	bool good;

	if ((in_seconds || words_take_keyword(&words, "px")) &&
	    !take_ttl(&words, in_seconds ? SECOND : MILLISECOND, &request.ttl)) {
		call_fail(call, "invalid expire time in 'dcs.insert' command");
		return;
	}
	do
		good = take_row(&words, &batch);
	while (good && words.count > 0);
	request.value = buf_bytes(&batch);
	if (!good)
		call_fail(call, INSERT_SYNTAX);
	else if (batch.size > VALUE_MAX)
		call_fail(call, "the rows of one insert can take %zu KiB", VALUE_MAX / KIB);
	else
		call_submit(call, &request, answer_inserted);
	buf_free(&batch);
}

static void answer_row(struct buf *out, const struct item *row)
{
	struct resp_list fields = resp_list_begin(out);

	answer_life(&fields, row->ttl);

	struct resp_list columns = resp_list_begin(resp_field(&fields, "columns"));

	for (struct cursor in = cursor_of(row->value); cursor_more(&in);) {
		struct column column = column_read(&in);

		resp_bulk(resp_element(&columns), column.name);
		resp_bulk(resp_element(&columns), column.text);
	}
	resp_list_end(&columns);
	resp_list_end(&fields);
}

static void answer_columns(struct buf *out, const struct result *result)
{
	resp_array(out, result->column_count);
	for (size_t i = 0; i < result->column_count; i++) {
		struct resp_list fields = resp_list_begin(out);

		resp_field_text(&fields, "name", result->columns[i].name);
		answer_summary_fields(&fields, &result->columns[i].summary);
		resp_list_end(&fields);
	}
}

static bool is_paged(enum request_kind kind)
{
	return kind == REQUEST_QUERY || kind == REQUEST_DELETE_ROWS;
}

static void answer_query(struct buf *out, const struct request *request,
                         const struct result *result)
{
	if (answer_refusal(out, request, result, true))
		return;

	struct resp_list fields = resp_list_begin(out);

	if (is_paged(request->kind))
		answer_next(&fields, result);
	else
		resp_field_count(&fields, "count", result->rows);
	resp_field_text(&fields, "partial", result_shortfall(result));
	if (request->kind == REQUEST_DELETE_ROWS)
		resp_field_count(&fields, "deleted", result->rows);
	if (request->kind == REQUEST_SUMMARIZE_ROWS)
		answer_columns(resp_field(&fields, "columns"), result);
	if (request->kind == REQUEST_QUERY) {
		resp_array(resp_field(&fields, "items"), result->item_count);
		for (size_t i = 0; i < result->item_count; i++)
			answer_row(out, &result->items[i]);
	}
	resp_list_end(&fields);
}

static bool take_query_word(struct words *words, struct request *request, struct buf *box)
{
	struct condition condition;

	if (condition_split(&condition, words->next[0])) {
		condition_write(box, condition);
		words_take(words);
	} else if (request->kind == REQUEST_QUERY && words_take_keyword(words, "count")) {
		request->kind = REQUEST_COUNT_ROWS;
	} else if (request->kind == REQUEST_QUERY && words_take_keyword(words, "summary")) {
		request->kind = REQUEST_SUMMARIZE_ROWS;
	} else {
		return take_page_option(words, request);
	}
	return true;
}

static void submit_query(struct call *call, struct words words, enum request_kind kind,
                         const char *usage)
{
	struct request request = { .kind = kind, .name = words_take(&words) };
	struct buf box = { 0 };
	bool good = true;

	while (good && words.count > 0)
		good = take_query_word(&words, &request, &box);
	request.value = buf_bytes(&box);
	if (good && (is_paged(request.kind) ||
	             (request.limit == 0 && request.from.major == 0 && request.from.minor == 0)))
		call_submit(call, &request, answer_query);
	else
		call_fail(call, "syntax error: use %s", usage);
	buf_free(&box);
}

void cmd_dcs_query(struct call *call, struct words words)
{
	submit_query(
		call, words, REQUEST_QUERY,
		"DCS.QUERY TABLE [COLUMN=LOW..HIGH]... [COUNT | SUMMARY | [FROM MARK] [LIMIT N]]");
}

void cmd_dcs_delete(struct call *call, struct words words)
{
	submit_query(call, words, REQUEST_DELETE_ROWS,
	             "DCS.DELETE TABLE [COLUMN=LOW..HIGH]... [FROM MARK] [LIMIT N]");
}

static void answer_balance(struct buf *out, const struct request *request,
                           const struct result *result)
{
	const struct balance_report *balance = &result->balance;

	if (answer_refusal(out, request, result, false))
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

void cmd_dcs_rebalance(struct call *call, struct words words)
{
	call_submit(call,
	            &(struct request){ .kind = REQUEST_REBALANCE, .name = words_take(&words) },
	            answer_balance);
}
