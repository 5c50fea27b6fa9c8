/* export and backup. Each table has a line for its options, and then one for each record. */
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "ctl/import/seal.h"
#include "ctl/map/graph.h"
#include "ctl/readings/clauses.h"
#include "output/json.h"
#include "resp/resp.h"

struct dump {
	struct connection *connection;
	struct sealer *sealer; /* NULL for an export */
	struct bytes table;
	const char *times; /* the option that asks for them; NULL if the daemon has none */
	bool partial;
	uint64_t records;
	struct buf line;
};

static const struct output_field backup_row_fields[] = {
	{ .key = "id", .type = FIELD_TEXT },          { .key = "columns", .type = FIELD_PAIRS },
	{ .key = "ttl_ms", .type = FIELD_DURATION },  { .key = "time", .type = FIELD_TEXT },
	{ .key = "time_unsure", .type = FIELD_FLAG }, { 0 },
};

static struct dump dump_begin(struct context *context, struct sealer *sealer)
{
	bool timed = time_support(&context->connection) != TIMES_UNKNOWN;

	return (struct dump){ &context->connection, sealer, .times = timed ? "TIMES" : NULL };
}

static void print_line(struct dump *dump)
{
	fwrite(dump->line.data, 1, dump->line.size, stdout);
	dump->line.size = 0;
}

static void print_record(struct dump *dump, const char *kind, struct reply record,
                         const struct output_field *fields)
{
	json_write(&dump->line, json_record(kind, record, fields), false);
	buf_put_u8(&dump->line, '\n');
	if (dump->sealer) {
		sealer_add(dump->sealer, buf_bytes(&dump->line));
		progress("%" PRIu64 " records", dump->records++);
	}
	print_line(dump);
}

/* `name` follows the command, and `option` that. */
static struct pager request(const struct dump *dump, const char *command, struct bytes name,
                            const char *option)
{
	struct pager pager = { .connection = dump->connection };

	pager_word(&pager, command);
	pager_bytes(&pager, name);
	if (option)
		pager_word(&pager, option);
	return pager;
}

static struct pager list(const struct dump *dump, const char *what)
{
	struct buf prefix = { 0 };

	name_join(&prefix, dump->table, NO_BYTES, false);

	struct pager pager = request(dump, "DCS.LIST", buf_bytes(&prefix), what);

	buf_free(&prefix);
	return pager;
}

static void dump_items(struct dump *dump, struct pager pager, const char *kind,
                       const struct output_field *fields)
{
	for (struct reply item; !ferror(stdout) && pager_next(&pager, &item);)
		print_record(dump, kind, item, fields);
	dump->partial |= pager_end(&pager) != EXIT_DONE;
}

static void dump_events(struct dump *dump, struct bytes name)
{
	struct pager pager = request(dump, "DCS.EVENTS", name, dump->times);
	struct buf named = { 0 };

	for (struct reply event; !ferror(stdout) && pager_next(&pager, &event); named.size = 0) {
		resp_text(&named, "name");
		resp_bulk(&named, name);
		buf_put(&named, event.bytes);
		event.bytes = buf_bytes(&named);
		print_record(dump, "event", event, timed_record_fields);
	}
	buf_free(&named);
	dump->partial |= pager_end(&pager) != EXIT_DONE;
}

static void dump_series(struct dump *dump)
{
	struct pager pager = list(dump, "SERIES");

	for (struct reply series; !ferror(stdout) && pager_next(&pager, &series);)
		dump_events(dump, reply_field(series, "name").bytes);
	dump->partial |= pager_end(&pager) != EXIT_DONE;
}

static void dump_table(struct dump *dump, struct reply definition)
{
	dump->table = reply_field(definition, "table").bytes;
	print_record(dump, "table", definition, definition_fields);
	if (table_has_placement(definition, "range")) {
		dump_items(dump, request(dump, "DCS.QUERY", dump->table, dump->times), "row",
		           dump->sealer ? backup_row_fields : timed_row_fields);
		return;
	}
	dump_items(dump, list(dump, "VALUES"), "value", record_fields);
	if (reply_field(definition, "hides_events").integer) {
		remark("the events that the table '%.*s' had before it became a gossip table are "
		       "left "
		       "out; set its earlier placement to export them",
		       (int)dump->table.size, (const char *)dump->table.data);
		dump->partial = true;
	} else if (!table_has_placement(definition, "gossip") &&
	           !table_has_placement(definition, "strict")) {
		dump_series(dump);
	}
}

enum exit_status do_export(struct context *context)
{
	struct buf store = { 0 };
	struct reply definition = table_find(context, &store);
	struct dump dump = dump_begin(context, NULL);

	if (definition.type == REPLY_NIL)
		fail(EXIT_NOT_FOUND, "there is no table '%s'; see 'dcsctl table list'",
		     context->arguments.words[0]);
	if (table_has_placement(definition, "range") && !context->output.json)
		dump.partial = rows_print_csv(context) != EXIT_DONE;
	else
		dump_table(&dump, definition);
	buf_free(&store);
	buf_free(&dump.line);
	return dump.partial ? EXIT_UNAVAILABLE : EXIT_DONE;
}

/* Even where every shard answers, nodes that are cut off may have taken writes of their own. */
static int64_t count_absent(struct connection *connection)
{
	connection_word(connection, "DCS.STATUS");
	return reply_field(connection_ask(connection), "nodes_absent").integer;
}

/* An idle node is slow to notice a split, so every member is asked. */
static int64_t count_silent(struct connection *connection)
{
	struct mesh_graph graph = mesh_graph_fetch(connection, GRAPH_NODES);
	int64_t silent = 0;

	for (size_t i = 0; i < graph.count; i++)
		silent += !graph_node_answered(&graph.nodes[i]);
	mesh_graph_free(&graph);
	return silent;
}

static void dump_tables(struct dump *dump)
{
	struct connection *connection = dump->connection;
	struct buf store = { 0 };

	connection_word(connection, "DCS.TABLE");
	connection_word(connection, "LIST");
	connection->tolerant = true;

	struct reply all = reply_keep(connection_ask(connection), &store);
	struct reply tables = reply_field(all, "tables"), definition;

	dump->partial |= !connection_report(all) || reply_field(all, "partial").type != REPLY_NIL;
	while (!ferror(stdout) && reply_next(&tables, &definition))
		dump_table(dump, definition);
	connection->tolerant = false;
	buf_free(&store);
}

enum exit_status do_backup(struct context *context)
{
	struct sealer sealer;
	struct dump dump = dump_begin(context, &sealer);
	int64_t absent = count_absent(dump.connection);

	if (absent == 0)
		absent = count_silent(dump.connection);
	if (!context->output.terminal)
		progress_enable(SECOND, 100 * MILLISECOND, MINUTE);
	sealer_begin(&sealer, clock_wall(), &dump.line);
	print_line(&dump);
	dump_tables(&dump);
	if (absent == 0)
		absent = count_absent(dump.connection);
	sealer_end(&sealer, !dump.partial && absent == 0, &dump.line);
	print_line(&dump);
	buf_free(&dump.line);
	progress_clear();
	if (absent > 0)
		remark("the backup is incomplete: %" PRId64 " node%s out of reach, and may hold "
		       "more; mend the mesh or, for what is gone for good, run 'dcsctl give-up'",
		       absent, absent == 1 ? " is" : "s are");
	else if (dump.partial)
		remark("the backup is incomplete");
	return dump.partial || absent > 0 ? EXIT_UNAVAILABLE : EXIT_DONE;
}
