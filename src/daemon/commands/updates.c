/* Commands that read and write a name in one step, which only a strict table can. */
#include "base/units.h"
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

#define BAD_VERSION "invalid version: it must be one that DCS.GET or 'dcsctl get --json' gave"

static struct request update_of(struct args *args, enum update_action action)
{
	return (struct request){ .kind = REQUEST_UPDATE,
		                 .name = args_take(args),
		                 .update.action = action };
}

static bool went_well(struct buf *out, const struct result *result)
{
	if (!result_failed(result) || result->outcome == OUTCOME_UNMET)
		return true;
	encode_failure(out, result);
	return false;
}

static void encode_ok_or_nil(struct buf *out, UNUSED const struct request *request,
                             const struct result *result)
{
	if (result->outcome == OUTCOME_OK)
		resp_ok(out);
	else if (went_well(out, result))
		resp_nil(out);
}

static void encode_old_value(struct buf *out, UNUSED const struct request *request,
                             const struct result *result)
{
	if (result->item_count > 0)
		resp_bulk(out, result->items[0].value);
	else if (went_well(out, result))
		resp_nil(out);
}

static void encode_count(struct buf *out, UNUSED const struct request *request,
                         const struct result *result)
{
	if (went_well(out, result))
		resp_integer(out, result->outcome == OUTCOME_OK);
}

static void encode_sum(struct buf *out, const struct request *request, const struct result *result)
{
	int64_t sum;

	if (encode_failure(out, result))
		return;
	if (request->update.action == UPDATE_ADD_INTEGER &&
	    parse_integer(result->written->value, &sum))
		resp_integer(out, sum);
	else
		resp_bulk(out, result->written->value);
}

/* The name and what it now holds or, after a delete, what it held. */
static void encode_fields(struct buf *out, const struct request *request,
                          const struct result *result)
{
	enum update_action action = request->update.action;

	if (result->outcome == OUTCOME_NOT_FOUND || result->outcome == OUTCOME_UNMET) {
		resp_error(out, "%s '%.*s' has %s",
		           result->outcome == OUTCOME_UNMET ? "UNMET the condition did not hold:"
		                                            : "NOTFOUND",
		           (int)request->name.size, (const char *)request->name.data,
		           result->item_count == 0                   ? "no value"
		           : request->update.condition == IF_VERSION ? "another version"
		                                                     : "a value");
		return;
	}
	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	encode_name(&fields, name_table(request->name), name_key(request->name));
	if (action == UPDATE_ADD_INTEGER)
		encode_sum(resp_field(&fields, "value"), request, result);
	encode_item(&fields, action == UPDATE_DELETE ? result->items : result->written,
	            action == UPDATE_DELETE);
	resp_list_end(&fields);
}

/* Takes IFEQ VALUE, IFNE VALUE or IFVERSION VERSION, if that is next. False if it is bad. */
static bool take_comparison(struct args *args, struct update *update)
{
	if (args->count < 2 || update->condition != IF_ANY)
		return true;
	if (args_take_keyword(args, "ifversion")) {
		update->condition = IF_VERSION;
		return args_take_hex_pair(args, "-", &update->version.clock, &update->version.node);
	}
	if (args_take_keyword(args, "ifeq"))
		update->condition = IF_EQUAL;
	else if (args_take_keyword(args, "ifne"))
		update->condition = IF_UNEQUAL;
	if (update->condition != IF_ANY)
		update->value = args_take(args);
	return true;
}

/* Takes one of SET's options. Returns what is wrong, or NULL. */
static const char *take_set_option(struct args *args, struct request *request, bool *get)
{
	struct update *update = &request->update;
	bool has_expiry = request->ttl != 0 || update->keeps_ttl;
	size_t count = args->count;

	if (args_take_keyword(args, "get"))
		*get = true;
	else if (update->condition == IF_ANY && args_take_keyword(args, "nx"))
		update->condition = IF_ABSENT;
	else if (update->condition == IF_ANY && args_take_keyword(args, "xx"))
		update->condition = IF_PRESENT;
	else if (!has_expiry && args_take_keyword(args, "keepttl"))
		update->keeps_ttl = true;
	else if (!has_expiry && !args_take_expiry(args, &request->ttl))
		return BAD_TTL;
	else if (!take_comparison(args, update))
		return BAD_VERSION;
	if (args->count < count)
		return NULL;
	if (arg_is(args->next[0], "exat") || arg_is(args->next[0], "pxat"))
		return "EXAT and PXAT are not supported: nodes share no wall clock; use EX or PX";
	return "syntax error: the value may be followed by one of NX, XX, IFEQ VALUE, IFNE VALUE "
	       "and IFVERSION VERSION, by GET, and by only one EX SECONDS, PX MILLISECONDS or "
	       "KEEPTTL";
}

/* With `encode` NULL it replies as SET does. */
static void submit_put(struct command *cmd, struct request request, struct args args,
                       result_encoder *encode)
{
	const char *problem = NULL;
	bool get = false;

	request.kind = REQUEST_UPDATE;
	while (args.count > 0 && !problem)
		problem = take_set_option(&args, &request, &get);
	if (!encode)
		encode = get ? encode_old_value : encode_ok_or_nil;
	if (problem)
		command_fail(cmd, "%s", problem);
	else
		command_submit(cmd, &request, encode);
}

void set_with_options(struct command *cmd, const struct request *request, struct args args)
{
	submit_put(cmd, *request, args, NULL);
}

static void put_if(struct command *cmd, struct args args, enum update_condition condition,
                   result_encoder *encode)
{
	struct request request = update_of(&args, UPDATE_PUT);

	request.value = args_take(&args);
	request.update.condition = condition;
	submit_put(cmd, request, args, encode);
}

void cmd_dcs_put(struct command *cmd, struct args args)
{
	put_if(cmd, args, IF_ANY, encode_fields);
}

void cmd_setnx(struct command *cmd, struct args args)
{
	put_if(cmd, args, IF_ABSENT, encode_count);
}

void cmd_getset(struct command *cmd, struct args args)
{
	put_if(cmd, args, IF_ANY, encode_old_value);
}

static void submit_delete(struct command *cmd, struct args args, result_encoder *encode)
{
	struct request request = update_of(&args, UPDATE_DELETE);

	if (!take_comparison(&args, &request.update))
		command_fail(cmd, BAD_VERSION);
	else if (args.count > 0)
		command_fail(cmd,
		             "syntax error: the name may be followed by IFEQ VALUE, IFNE VALUE "
		             "or IFVERSION VERSION");
	else
		command_submit(cmd, &request, encode);
}

void cmd_getdel(struct command *cmd, struct args args)
{
	submit_delete(cmd, args, encode_old_value);
}

void cmd_delex(struct command *cmd, struct args args)
{
	if (args.count == 1)
		cmd_del(cmd, args);
	else
		submit_delete(cmd, args, encode_count);
}

void cmd_delifeq(struct command *cmd, struct args args)
{
	const struct bytes words[] = { args.next[0], bytes_of_string("ifeq"), args.next[1] };

	submit_delete(cmd, (struct args){ words, COUNT_OF(words) }, encode_count);
}

void cmd_dcs_take(struct command *cmd, struct args args)
{
	submit_delete(cmd, args, encode_fields);
}

static void submit_increment(struct command *cmd, struct args args, int sign,
                             result_encoder *encode)
{
	struct request request = update_of(&args, UPDATE_ADD_INTEGER);
	int64_t by = 1;

	request.update.keeps_ttl = true;
	if (args.count > 0 && !parse_integer(args_take(&args), &by))
		command_fail(cmd, REASON_NO_INTEGER);
	else if (__builtin_mul_overflow(by, sign, &request.update.increment))
		command_fail(cmd, "decrement would overflow");
	else
		command_submit(cmd, &request, encode);
}

void cmd_incr(struct command *cmd, struct args args)
{
	submit_increment(cmd, args, 1, encode_sum);
}

void cmd_decr(struct command *cmd, struct args args)
{
	submit_increment(cmd, args, -1, encode_sum);
}

void cmd_dcs_incr(struct command *cmd, struct args args)
{
	submit_increment(cmd, args, 1, encode_fields);
}

void cmd_incrbyfloat(struct command *cmd, struct args args)
{
	struct request request = update_of(&args, UPDATE_ADD_REAL);

	request.value = args_take(&args);
	request.update.keeps_ttl = true;
	command_submit(cmd, &request, encode_sum);
}
