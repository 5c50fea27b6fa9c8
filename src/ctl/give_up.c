/* give-up. */
#include "ctl/action.h"

static const struct output_field give_up_fields[] = {
	{ .key = "given_up", .label = "nodes given up", .type = FIELD_NUMBER },
	{ 0 },
};

enum exit_status do_give_up(struct context *context)
{
	connection_word(&context->connection, "DCS.GIVEUP");
	output_record(&context->output, connection_ask(&context->connection), give_up_fields);
	return EXIT_DONE;
}
