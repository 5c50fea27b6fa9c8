/* export. A backup has a line for the table's options, and then one for each record. */
#include <stdio.h>

#include "ctl/readings/clauses.h"
#include "output/json.h"
#include "resp/resp.h"

static struct pager list(struct context *context, const char *what)
{
	struct pager pager = { .connection = &context->connection };
	struct buf prefix = { 0 };

	buf_put(&prefix, arguments_table(&context->arguments));
	buf_put_u8(&prefix, '/');
	pager_word(&pager, "DCS.LIST");
	pager_bytes(&pager, buf_bytes(&prefix));
	pager_word(&pager, what);
	buf_free(&prefix);
	return pager;
}

/* These return whether all could be read. */
static bool export_items(struct pager pager, const char *kind, const struct output_field *fields)
{
	for (struct reply item; !ferror(stdout) && pager_next(&pager, &item);)
		json_print(json_record(kind, item, fields), false, "\n");
	return pager_end(&pager) == EXIT_DONE;
}

static bool export_events(struct connection *connection, struct bytes name, bool timed)
{
	struct pager pager = { .connection = connection };
	struct buf named = { 0 };

	pager_word(&pager, "DCS.EVENTS");
	pager_bytes(&pager, name);
	if (timed)
		pager_word(&pager, "TIMES");
	for (struct reply event; !ferror(stdout) && pager_next(&pager, &event); named.size = 0) {
		resp_text(&named, "name");
		resp_bulk(&named, name);
		buf_put(&named, event.bytes);
		event.bytes = buf_bytes(&named);
		json_print(json_record("event", event, timed_record_fields), false, "\n");
	}
	buf_free(&named);
	return pager_end(&pager) == EXIT_DONE;
}

static bool export_series(struct context *context, bool timed)
{
	struct pager pager = list(context, "SERIES");
	bool complete = true;

	for (struct reply series; !ferror(stdout) && pager_next(&pager, &series);)
		complete &= export_events(&context->connection, reply_field(series, "name").bytes,
		                          timed);
	return pager_end(&pager) == EXIT_DONE && complete;
}

static bool back_up(struct context *context, struct reply definition)
{
	bool timed = time_support(&context->connection) != TIMES_UNKNOWN;

	json_print(json_record("table", definition, definition_fields), false, "\n");
	if (table_has_placement(definition, "range")) {
		struct pager rows = rows_request(context, "DCS.QUERY");

		if (timed)
			pager_word(&rows, "TIMES");
		return export_items(rows, "row", timed_row_fields);
	}

	bool complete = export_items(list(context, "VALUES"), "value", record_fields);

	if (reply_field(definition, "hides_events").integer)
		fail(EXIT_UNAVAILABLE,
		     "the events that this table had before it became a gossip table are left out; "
		     "set its earlier placement to export them");
	return (table_has_placement(definition, "gossip") || export_series(context, timed)) &&
	       complete;
}

enum exit_status do_export(struct context *context)
{
	struct buf store = { 0 };
	struct reply definition = table_find(context, &store);
	enum exit_status status;

	if (definition.type == REPLY_NIL)
		fail(EXIT_NOT_FOUND, "there is no table '%s'; see 'dcsctl table list'",
		     context->arguments.words[0]);
	if (table_has_placement(definition, "range") && !context->output.json)
		status = rows_print_csv(context);
	else
		status = back_up(context, definition) ? EXIT_DONE : EXIT_UNAVAILABLE;
	buf_free(&store);
	return status;
}
