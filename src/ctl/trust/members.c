/* identity and members. */
#include <stdio.h>

#include "ctl/action.h"

static const struct output_field identity_fields[] = {
	{ .key = "key", .type = FIELD_TEXT },
	{ .key = "fingerprint", .type = FIELD_TEXT },
	{ .key = "name", .type = FIELD_TEXT },
	{ .key = "id", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field entry_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_TEXT },
	{ .key = "role", .label = "role", .type = FIELD_TEXT },
	{ .key = "key", .label = "key", .type = FIELD_TEXT },
	{ .key = "id_prefix", .label = "id starts", .type = FIELD_TEXT },
	{ .key = "since_version", .type = FIELD_NUMBER },
	{ 0 },
};

static const struct output_field list_fields[] = {
	{ .key = "authority", .label = "authority", .type = FIELD_TEXT },
	{ .key = "authority_fingerprint", .type = FIELD_TEXT },
	{ .key = "list_version", .label = "list version", .type = FIELD_NUMBER },
	{ .key = "members", .label = "", .type = FIELD_ROWS, .columns = entry_fields },
	{ .key = "revoked", .label = "", .type = FIELD_ROWS, .columns = entry_fields },
	{ 0 },
};

static const struct output_field newcomer_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_TEXT },
	{ .key = "key", .label = "key", .type = FIELD_TEXT },
	{ .key = "heard_by", .label = "heard by", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field pending_fields[] = {
	{ .key = "pending", .label = "", .type = FIELD_ROWS, .columns = newcomer_fields },
	{ .key = "complete", .type = FIELD_FLAG },
	{ 0 },
};

enum exit_status do_identity(struct context *context)
{
	connection_word(&context->connection, "DCS.IDENTITY");

	struct reply reply = connection_ask(&context->connection);

	if (context->output.json)
		output_record(&context->output, reply, identity_fields);
	else
		printf("%.*s\n", REPLY_TEXT(reply_field(reply, "key")));
	return EXIT_DONE;
}

enum exit_status do_members(struct context *context)
{
	bool pending = context->arguments.flags[FLAG_PENDING];

	connection_word(&context->connection, "DCS.MEMBERS");
	if (pending)
		connection_word(&context->connection, "PENDING");

	struct reply reply = connection_ask(&context->connection);

	output_record(&context->output, reply, pending ? pending_fields : list_fields);
	if (pending && !reply_field(reply, "complete").integer) {
		remark("some nodes did not answer, and may have heard others");
		return EXIT_UNAVAILABLE;
	}
	if (pending && !context->output.json && reply_field(reply, "pending").bytes.size == 0)
		remark("no node is waiting");
	return EXIT_DONE;
}
