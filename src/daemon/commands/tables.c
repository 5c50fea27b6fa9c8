/* Tables, and where their shards are. */
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "row/space.h"

#define OPTION_TEXT_MAX 64

static void encode_option(struct resp_list *fields, enum table_option option, uint64_t value)
{
	const char *arg = option_word(option, value);
	char name[OPTION_TEXT_MAX];

	snprintf(name, sizeof(name), "%s%s", option_name(option),
	         option == OPTION_TTL ? "_ms" : "");
	for (char *dash = strchr(name, '-'); dash; dash = strchr(dash, '-'))
		*dash = '_';
	if (arg)
		resp_field_text(fields, name, arg);
	else
		resp_field_count(fields, name, value);
}

static void encode_dimensions(struct buf *out, const char *text)
{
	struct buf error = { 0 };
	struct space space;

	if (!space_parse(&space, text, &error))
		space.count = 0;
	buf_free(&error);
	resp_array(out, space.count);
	for (size_t i = 0; i < space.count; i++) {
		struct resp_list fields = resp_list_begin(out);

		resp_bulk(resp_field(&fields, "name"), space.dimensions[i].name);
		resp_bulk(resp_field(&fields, "min"), space.dimensions[i].min_text);
		resp_bulk(resp_field(&fields, "max"), space.dimensions[i].max_text);
		resp_list_end(&fields);
	}
}

static void encode_definition(struct resp_list *fields, const struct table_report *table)
{
	resp_field_text(fields, "table", table->name);
	resp_field_count(fields, "declared", table->declared);
	resp_field_count(fields, "hides_events", table->hides_events);
	for (enum table_option option = 0; option < OPTION_COUNT; option++)
		encode_option(fields, option, table->options.value[option]);
	encode_dimensions(resp_field(fields, "dimensions"), table->options.dimensions);
}

static void encode_holder(struct buf *out, const struct holder_report *holder)
{
	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", holder->name);
	encode_id(&fields, holder->id);
	encode_distance(&fields, holder->distance);
	resp_field_count(&fields, "current", holder->current);
	resp_field_count(&fields, "records", holder->records);
	resp_field_count(&fields, "bytes", holder->bytes);
	resp_field_count(&fields, "messages", holder->messages);
	resp_list_end(&fields);
}

static void encode_rate(struct resp_list *fields, const char *name, uint64_t count, usec_t span)
{
	resp_field_printf(fields, name, "%.2f",
	                  span > 0 ? (double)count * SECOND / (double)span : 0);
}

static void encode_layout(struct resp_list *fields, const struct table_report *table,
                          const struct shard_report *shard)
{
	struct buf explanation = { 0 };

	resp_field_count(fields, "revision", shard->revision);
	resp_field_text(fields, "mode",
	                options_are_strict(&table->options) ? "majority"
	                : shard->spread                     ? "write-nearest"
	                                                    : "read-nearest");
	resp_field_count(fields, "replicas", shard->holder_count);
	encode_rate(fields, "reads_per_second", shard->seen.reads, shard->seen.span);
	encode_rate(fields, "writes_per_second", shard->seen.writes, shard->seen.span);
	placement_specs[table->options.value[OPTION_PLACEMENT]]->explain(&explanation,
	                                                                 &table->options, shard);
	resp_bulk(resp_field(fields, "explanation"), buf_bytes(&explanation));
	buf_free(&explanation);
}

static void encode_shard(struct resp_list *fields, const struct table_report *table,
                         const struct shard_report *shard)
{
	resp_field_count(fields, "shard", shard->shard);
	resp_field_count(fields, "epoch", shard->epoch);
	encode_layout(fields, table, shard);
	resp_array(resp_field(fields, "holders"), shard->holder_count);
	for (size_t i = 0; i < shard->holder_count; i++)
		resp_text(fields->out, shard->holders[i].name);
	resp_field_count(fields, "records", shard->records);
	resp_field_count(fields, "bytes", shard->bytes);
	resp_array(resp_field(fields, "holder_details"), shard->holder_count);
	for (size_t i = 0; i < shard->holder_count; i++)
		encode_holder(fields->out, &shard->holders[i]);
}

static void encode_shards(struct buf *out, const struct result *result)
{
	resp_array(out, result->shard_count);
	for (size_t i = 0; i < result->shard_count; i++) {
		struct resp_list fields = resp_list_begin(out);

		encode_shard(&fields, result->tables, &result->shards[i]);
		resp_list_end(&fields);
	}
}

static void encode_definitions(struct buf *out, const struct result *result)
{
	resp_array(out, result->table_count);
	for (size_t i = 0; i < result->table_count; i++) {
		struct resp_list fields = resp_list_begin(out);

		encode_definition(&fields, &result->tables[i]);
		resp_list_end(&fields);
	}
}

static void encode_table(struct buf *out, const struct request *request,
                         const struct result *result)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		struct bytes table =
			request->kind == REQUEST_WHERE ? name_table(request->name) : request->name;

		encode_no_table(out, table);
		return;
	}
	if (encode_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	switch (request->kind) {
	case REQUEST_TABLE_LIST:
		encode_definitions(resp_field(&fields, "tables"), result);
		break;
	case REQUEST_TABLE_DROP:
		resp_bulk(resp_field(&fields, "table"), request->name);
		break;
	case REQUEST_WHERE:
		encode_name(&fields, name_table(request->name), name_key(request->name));
		resp_field_text(&fields, "table", result->tables[0].name);
		encode_shard(&fields, result->tables, &result->shards[0]);
		break;
	case REQUEST_TABLE_SHOW:
	case REQUEST_ROTATE:
	case REQUEST_RECOVER:
		encode_definition(&fields, &result->tables[0]);
		encode_shards(resp_field(&fields, "shard_details"), result);
		break;
	default:
		encode_definition(&fields, &result->tables[0]);
	}
	resp_list_end(&fields);
}

static bool take_options(struct args *args, struct table_options *options, struct buf *error)
{
	char name[OPTION_TEXT_MAX], value[DIMENSIONS_TEXT_MAX];

	while (args->count > 0) {
		if (!args_take_text(args, name, sizeof(name)) ||
		    !args_take_text(args, value, sizeof(value))) {
			buf_printf(error, "syntax error: options come in pairs, such as COPIES 5");
			return false;
		}
		if (!options_parse(options, name, value, error))
			return false;
	}
	return true;
}

void cmd_dcs_table(struct command *cmd, struct args args)
{
	static const struct {
		const char *arg;
		enum request_kind kind;
		size_t least, most;
	} verbs[] = {
		{ "create", REQUEST_TABLE_CREATE, 1, SIZE_MAX },
		{ "set", REQUEST_TABLE_SET, 2, SIZE_MAX },
		{ "drop", REQUEST_TABLE_DROP, 1, 1 },
		{ "show", REQUEST_TABLE_SHOW, 1, 1 },
		{ "recover", REQUEST_RECOVER, 1, 1 },
		{ "list", REQUEST_TABLE_LIST, 0, 0 },
	};
	struct bytes verb = args_take(&args);

	for (size_t i = 0; i < COUNT_OF(verbs); i++) {
		if (!arg_is(verb, verbs[i].arg) || args.count < verbs[i].least ||
		    args.count > verbs[i].most)
			continue;

		struct request request = { .kind = verbs[i].kind, .name = args_take(&args) };
		struct buf error = { 0 };

		if (take_options(&args, &request.options, &error))
			command_submit(cmd, &request, encode_table);
		else
			command_fail(cmd, "%s", (const char *)error.data);
		buf_free(&error);
		return;
	}
	command_fail(cmd, "syntax error: use DCS.TABLE CREATE|SET TABLE [OPTION VALUE]..., "
	                  "DCS.TABLE SHOW|DROP|RECOVER TABLE or DCS.TABLE LIST");
}

void cmd_dcs_where(struct command *cmd, struct args args)
{
	command_submit(cmd, &(struct request){ .kind = REQUEST_WHERE, .name = args_take(&args) },
	               encode_table);
}

void cmd_dcs_rotate(struct command *cmd, struct args args)
{
	command_submit(cmd, &(struct request){ .kind = REQUEST_ROTATE, .name = args_take(&args) },
	               encode_table);
}
