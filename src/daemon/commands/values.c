/* Commands that read or write one name. */
#include "base/hash.h"
#include "base/units.h"
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"

static void submit_get(struct command *cmd, struct args args, bool with_value,
                       result_encoder *encode)
{
	struct request request = {
		.kind = REQUEST_GET,
		.name = args_take(&args),
		.names_only = !with_value,
	};

	command_submit(cmd, &request, encode);
}

void cmd_get(struct command *cmd, struct args args)
{
	submit_get(cmd, args, true, encode_value);
}

static void encode_type(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (result_failed(result))
		encode_failure(out, result);
	else
		resp_simple(out, result->outcome == OUTCOME_OK ? "string" : "none");
}

void cmd_type(struct command *cmd, struct args args)
{
	submit_get(cmd, args, false, encode_type);
}

static void encode_length(struct buf *out, const struct request *request,
                          const struct result *result)
{
	(void)request;
	if (result->outcome == OUTCOME_NOT_FOUND)
		resp_integer(out, 0);
	else if (!encode_failure(out, result))
		resp_integer(out, (int64_t)result->items[0].value.size);
}

void cmd_strlen(struct command *cmd, struct args args)
{
	submit_get(cmd, args, true, encode_length);
}

/* The name and, for a get, what it holds. */
static void encode_fields(struct buf *out, const struct request *request,
                          const struct result *result)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		resp_error(out, "NOTFOUND '%.*s' has no value", (int)request->name.size,
		           (const char *)request->name.data);
		return;
	}
	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	encode_name(&fields, name_table(request->name), name_key(request->name));
	if (request->kind == REQUEST_GET)
		encode_item(&fields, &result->items[0], true);
	resp_list_end(&fields);
}

void cmd_dcs_get(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_GET, .name = args_take(&args) };

	if (args.count == 0 ||
	    (args_take_keyword(&args, "hops") && args_take_hops(&args, &request)))
		command_submit(cmd, &request, encode_fields);
	else
		command_fail(cmd, "syntax error: use DCS.GET NAME [HOPS N], with N from 0 to 8");
}

/* As encode_item() writes it. Clocks jump to what they see, so no mesh may be absurdly old. */
static bool take_version(struct args *args, struct version *out)
{
	return args_take_hex_pair(args, "-", &out->clock, &out->node) && out->clock > 0 &&
	       out->clock <= DURATION_MAX;
}

/* Reads NAME VALUE [EX SECONDS | PX MILLISECONDS] and, for an event, [VERSION V] [AT TIME]. */
static void submit_write(struct command *cmd, struct args args, enum request_kind kind,
                         result_encoder *encode)
{
	struct request request = { .kind = kind };

	request.name = args_take(&args);
	request.value = args_take(&args);
	if (!args_take_expiry(&args, &request.ttl))
		command_fail(cmd, BAD_TTL);
	else if (kind == REQUEST_ADD && args_take_keyword(&args, "version") &&
	         !take_version(&args, &request.version))
		command_fail(cmd, "invalid version: it must be one that DCS.EVENTS gave");
	else if (kind == REQUEST_ADD && !args_take_at(&args, command_node(cmd), &request.time))
		command_fail(cmd, BAD_TIME);
	else if (kind == REQUEST_ADD && args.count > 0)
		command_fail(cmd,
		             "syntax error: use DCS.ADD NAME VALUE [EX SECONDS | PX MILLISECONDS] "
		             "[VERSION VERSION] [AT TIME]");
	else if (args.count > 0)
		set_with_options(cmd, &request, args);
	else
		command_submit(cmd, &request, encode);
}

static void encode_restored(struct buf *out, UNUSED const struct request *request,
                            const struct result *result)
{
	if (result->outcome == OUTCOME_UNMET || !encode_failure(out, result))
		resp_integer(out, result->outcome == OUTCOME_OK);
}

/* Of two restored values the later backup's wins, and two different ones never have one version. */
static struct version restored_version(uint64_t seconds, struct bytes value)
{
	return (struct version){ RESTORED_CLOCK,
		                 seconds << 32 | (hash_bytes(value) & INT32_MAX) | 1 };
}

void cmd_dcs_restore(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_PUT, .restores = true, .ttl = NEVER };
	uint64_t seconds = 0;
	bool good = args_take_count(&args, &seconds) && seconds <= UINT32_MAX;

	request.name = args_take(&args);
	request.value = args_take(&args);
	request.update.condition = IF_UNWRITTEN; /* a strict table has versions of its own */
	request.version = restored_version(seconds, request.value);
	good = good && args_take_expiry(&args, &request.ttl);
	if (good && args_take_keyword(&args, "version")) {
		request.kind = REQUEST_ADD;
		good = take_version(&args, &request.version) &&
		       args_take_at(&args, command_node(cmd), &request.time);
	}
	if (good && args.count == 0)
		command_submit(cmd, &request, encode_restored);
	else
		command_fail(cmd, "syntax error: use DCS.RESTORE SECONDS NAME VALUE "
		                  "[EX SECONDS | PX MILLISECONDS] [VERSION VERSION [AT TIME]]");
}

static void encode_set(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (!encode_failure(out, result))
		resp_ok(out);
}

void cmd_set(struct command *cmd, struct args args)
{
	submit_write(cmd, args, REQUEST_PUT, encode_set);
}

void cmd_dcs_add(struct command *cmd, struct args args)
{
	submit_write(cmd, args, REQUEST_ADD, encode_fields);
}

static void submit_expiring(struct command *cmd, struct args args, usec_t unit)
{
	struct request request = { .kind = REQUEST_PUT, .name = args_take(&args) };

	if (!args_take_ttl(&args, unit, &request.ttl)) {
		command_fail(cmd, BAD_TTL);
		return;
	}
	request.value = args_take(&args);
	command_submit(cmd, &request, encode_set);
}

void cmd_setex(struct command *cmd, struct args args)
{
	submit_expiring(cmd, args, SECOND);
}

void cmd_psetex(struct command *cmd, struct args args)
{
	submit_expiring(cmd, args, MILLISECOND);
}
