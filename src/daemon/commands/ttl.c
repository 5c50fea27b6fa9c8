/* Commands that read or change a value's time to live. */
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

static void encode_time_left(struct buf *out, const struct result *result, usec_t unit)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		resp_integer(out, -2);
	} else if (!encode_failure(out, result)) {
		usec_t ttl = result->items[0].ttl;

		resp_integer(out, ttl == NEVER ? -1 : (ttl + unit / 2) / unit);
	}
}

static void encode_ttl(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	encode_time_left(out, result, SECOND);
}

void cmd_ttl(struct command *cmd, struct args args)
{
	command_submit(cmd,
	               &(struct request){
			       .kind = REQUEST_GET, .name = args_take(&args), .names_only = true },
	               encode_ttl);
}

static void encode_pttl(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	encode_time_left(out, result, MILLISECOND);
}

void cmd_pttl(struct command *cmd, struct args args)
{
	command_submit(cmd,
	               &(struct request){
			       .kind = REQUEST_GET, .name = args_take(&args), .names_only = true },
	               encode_pttl);
}

/* PERSIST counts only a value that had a time to live. */
static void encode_changed(struct buf *out, const struct request *request,
                           const struct result *result)
{
	if (result_failed(result))
		encode_failure(out, result);
	else
		resp_integer(out, result->outcome == OUTCOME_OK &&
		                          (request->ttl != NEVER || result->items[0].ttl != NEVER));
}

static bool is_past(struct bytes time)
{
	size_t start = bytes_start_with(time, bytes_of_string("-"));

	for (size_t i = start; i < time.size; i++) {
		if (time.data[i] < '0' || time.data[i] > (start ? '9' : '0'))
			return false;
	}
	return time.size > start;
}

static void expire(struct command *cmd, struct args args, usec_t unit)
{
	struct request request = { .kind = REQUEST_SET_TTL, .name = args_take(&args) };

	if (is_past(args.next[0]))
		request.kind = REQUEST_DEL;
	if (args.count > 1)
		command_fail(cmd, "NX, XX, GT and LT are not supported: both sides of a split mesh "
		                  "accept writes, so a write cannot depend on what was there");
	else if (request.kind == REQUEST_SET_TTL && !args_take_ttl(&args, unit, &request.ttl))
		command_fail(
			cmd,
			"invalid expire time: it must be a whole number, and within 100 years");
	else
		command_submit(cmd, &request, encode_changed);
}

void cmd_expire(struct command *cmd, struct args args)
{
	expire(cmd, args, SECOND);
}

void cmd_pexpire(struct command *cmd, struct args args)
{
	expire(cmd, args, MILLISECOND);
}

void cmd_persist(struct command *cmd, struct args args)
{
	command_submit(cmd,
	               &(struct request){
			       .kind = REQUEST_SET_TTL, .name = args_take(&args), .ttl = NEVER },
	               encode_changed);
}

void cmd_getex(struct command *cmd, struct args args)
{
	struct request request = { .name = args_take(&args) };

	request.kind = args.count > 0 ? REQUEST_SET_TTL : REQUEST_GET;
	if (args_take_keyword(&args, "persist"))
		request.ttl = NEVER;
	if (request.ttl == 0 && !args_take_expiry(&args, &request.ttl))
		command_fail(cmd, BAD_TTL);
	else if (args.count > 0)
		command_fail(cmd, "syntax error: use GETEX NAME [EX SECONDS | PX MILLISECONDS | "
		                  "PERSIST]; nodes share no wall clock");
	else
		command_submit(cmd, &request, encode_value);
}
