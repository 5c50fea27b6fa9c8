/*
 * KEYS and SCAN walk the tables that a pattern can match, page by page. KEYS is a scan that never
 * stops early, and DBSIZE one that only counts.
 *
 * A cursor keeps no state here: its top bits are a hash of a table's name, and the rest are the
 * top of a page mark. Tables are walked in order of hash, so one that comes or goes moves
 * no other. It has 53 bits, which survive a client that keeps numbers as doubles.
 */
#include <inttypes.h>

#include "base/hash.h"
#include "base/memory.h"
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "daemon/commands/pattern.h"

#define HASH_BITS 20
#define MARK_BITS 33

#define DEFAULT_COUNT 100 /* more than Redis's 10, because a page crosses the mesh */
#define COUNT_MAX     10000
#define EVERYTHING    UINT64_MAX

struct scan_table {
	uint64_t hash;
	char table[TABLE_NAME_MAX + 1];
};

struct scan {
	struct command *cmd;
	struct job *job;
	struct buf pattern;
	struct buf prefix; /* what the pattern starts with */
	bool literal;      /* and that is all of it */
	bool one_table;    /* it names its table, so the default table's keys are not bare */
	bool no_type;      /* TYPE asked for something other than strings */
	bool count_only;
	uint64_t cursor, count;

	struct scan_table *tables;
	size_t table_count, at;
	struct page_mark from;
	uint64_t examined;

	struct buf matches; /* as bulk strings */
	size_t match_count;
	struct buf name;
};

static uint64_t cursor_at(const struct scan_table *entry, struct page_mark mark)
{
	return entry->hash << MARK_BITS | mark.major >> (64 - MARK_BITS);
}

static void release_scan(void *work)
{
	struct scan *scan = work;

	if (scan->job)
		node_forget(scan->job);
	buf_free(&scan->pattern);
	buf_free(&scan->prefix);
	buf_free(&scan->matches);
	buf_free(&scan->name);
	free(scan->tables);
	free(scan);
}

static void finish(struct scan *scan, uint64_t cursor)
{
	struct buf *out = command_reply(scan->cmd);
	char text[sizeof("18446744073709551615")];

	if (scan->count != EVERYTHING) {
		snprintf(text, sizeof(text), "%" PRIu64, cursor);
		resp_array(out, 2);
		resp_text(out, text);
	}
	if (scan->count_only)
		resp_integer(out, (int64_t)scan->match_count);
	else
		resp_array(out, scan->match_count);
	buf_put(out, buf_bytes(&scan->matches));
	command_finish(scan->cmd);
}

static void submit(struct scan *scan, const struct request *request, node_done *done)
{
	command_charge(scan->cmd, 1,
	               scan->matches.size + scan->table_count * sizeof(struct scan_table));
	scan->job = node_submit(command_node(scan->cmd), request, done, scan);
}

/* Ends the command unless the result is whole, for Redis's replies cannot say that they are not. */
static bool failed_on(struct scan *scan, const struct result *result)
{
	scan->job = NULL;
	if (result_failed(result))
		encode_failure(command_reply(scan->cmd), result);
	else if (result->caveat)
		resp_error(command_reply(scan->cmd), "UNAVAILABLE %s; DCS.LIST gives what is here",
		           result->caveat);
	else
		return false;
	command_finish(scan->cmd);
	return true;
}

static node_done on_page;

static void ask_page(void *work)
{
	struct scan *scan = work;
	const char *table = scan->tables[scan->at].table;
	struct request request = { .kind = REQUEST_LIST, .names_only = true, .from = scan->from };

	scan->name.size = 0;
	if (!scan->one_table)
		buf_printf(&scan->name, "%s/", table);
	/* A key with a slash is shown after "default/", which the prefix may be part of. */
	if (scan->one_table ||
	    (strcmp(table, DEFAULT_TABLE) == 0 &&
	     !bytes_start_with(bytes_of_string(DEFAULT_TABLE), buf_bytes(&scan->prefix))))
		buf_put(&scan->name, buf_bytes(&scan->prefix));
	request.name = buf_bytes(&scan->name);
	if (scan->count != EVERYTHING)
		request.limit = scan->count;
	submit(scan, &request, on_page);
}

/* Moves to the start of the table at `at`, or to where the cursor points into it. */
static void enter_table(struct scan *scan)
{
	bool resumed = scan->tables[scan->at].hash == scan->cursor >> MARK_BITS;

	scan->from = (struct page_mark){ .major = resumed ? scan->cursor << (64 - MARK_BITS) : 0 };
}

/* A cursor cannot tell tables with one hash apart, so a step never ends among them. */
static bool may_pause(const struct scan *scan, bool between_tables)
{
	const struct scan_table *entry = &scan->tables[scan->at];
	bool shares_before = scan->at > 0 && entry[-1].hash == entry->hash;
	bool shares_after = scan->at + 1 < scan->table_count && entry[1].hash == entry->hash;

	return scan->examined >= scan->count && cursor_at(entry, scan->from) > scan->cursor &&
	       !shares_before && (between_tables || !shares_after);
}

/* Items from the cursor `until` on are left for the next step, which will see them again. */
static void collect(struct scan *scan, const struct scan_table *entry, const struct result *result,
                    uint64_t until)
{
	for (size_t i = 0; i < result->item_count; i++) {
		const struct item *item = &result->items[i];

		scan->name.size = 0;
		name_join(&scan->name, bytes_of_string(entry->table), item->key, !scan->one_table);
		if (cursor_at(entry, item->mark) < until &&
		    pattern_matches(buf_bytes(&scan->pattern), buf_bytes(&scan->name))) {
			if (!scan->count_only)
				resp_bulk(&scan->matches, buf_bytes(&scan->name));
			scan->match_count++;
		}
	}
}

static void on_page(void *arg, const struct result *result)
{
	struct scan *scan = arg;

	if (failed_on(scan, result))
		return;

	const struct scan_table *entry = &scan->tables[scan->at];
	bool last = !result->more && scan->at + 1 == scan->table_count;

	scan->examined += MAX(result->item_count, 1);
	if (result->more) {
		scan->from = result->next;
	} else if (!last) {
		scan->at++;
		enter_table(scan);
	}

	bool pause = !last && may_pause(scan, !result->more);
	uint64_t next = pause ? cursor_at(&scan->tables[scan->at], scan->from) : 0;

	collect(scan, entry, result, pause ? next : UINT64_MAX);
	if (scan->matches.size > REPLY_BYTES_MAX)
		command_fail(scan->cmd, "the names add up to more than 4 MiB: use SCAN");
	else if (last || pause)
		finish(scan, next);
	else
		command_yield(scan->cmd, ask_page);
}

static void add_table(struct scan *scan, struct bytes table)
{
	struct scan_table entry = { .hash = hash_bytes(table) >> (64 - HASH_BITS) };

	if (entry.hash < scan->cursor >> MARK_BITS || table.size == 0 ||
	    table.size > TABLE_NAME_MAX)
		return;
	memcpy(entry.table, table.data, table.size);
	scan->tables = mem_resize(scan->tables, scan->table_count + 1, sizeof(entry));
	scan->tables[scan->table_count++] = entry;
}

static int compare_tables(const void *left, const void *right)
{
	const struct scan_table *a = left, *b = right;

	return COMPARE(a->hash, b->hash);
}

static void walk(struct scan *scan)
{
	if (scan->table_count == 0) {
		finish(scan, 0);
		return;
	}
	qsort(scan->tables, scan->table_count, sizeof(struct scan_table), compare_tables);
	enter_table(scan);
	ask_page(scan);
}

static void on_tables(void *arg, const struct result *result)
{
	struct scan *scan = arg;

	if (failed_on(scan, result))
		return;
	for (size_t i = 0; i < result->table_count; i++) {
		const char *table = result->tables[i].name;

		if (strcmp(table, META_TABLE) != 0 &&
		    (strcmp(table, DEFAULT_TABLE) == 0 ||
		     bytes_start_with(bytes_of_string(table), buf_bytes(&scan->prefix))))
			add_table(scan, bytes_of_string(table));
	}
	walk(scan);
}

static void start(struct command *cmd, struct scan settings, struct bytes pattern)
{
	if (pattern.size > PATTERN_MAX) {
		command_fail(cmd, "a pattern may have %d bytes", PATTERN_MAX);
		return;
	}

	struct scan *scan = mem_copy(&settings, sizeof(settings));

	scan->cmd = cmd;
	cmd->work = scan;
	cmd->release = release_scan;
	buf_put(&scan->pattern, pattern);
	scan->literal = pattern_prefix(pattern, &scan->prefix);

	struct bytes prefix = buf_bytes(&scan->prefix);

	scan->one_table = name_key(prefix).size < prefix.size;
	if (scan->no_type || name_key(prefix).size > KEY_MAX) {
		finish(scan, 0);
	} else if (scan->one_table || scan->literal) {
		add_table(scan, name_table(prefix));
		walk(scan);
	} else {
		submit(scan, &(struct request){ .kind = REQUEST_TABLE_LIST }, on_tables);
	}
}

void cmd_keys(struct command *cmd, struct args args)
{
	start(cmd, (struct scan){ .count = EVERYTHING }, args_take(&args));
}

void cmd_dbsize(struct command *cmd, struct args args)
{
	(void)args;
	start(cmd, (struct scan){ .count = EVERYTHING, .count_only = true }, bytes_of_string("*"));
}

static bool take_scan_option(struct args *args, struct scan *scan, struct bytes *pattern)
{
	if (args->count < 2)
		return false;
	if (args_take_keyword(args, "match"))
		*pattern = args_take(args);
	else if (args_take_keyword(args, "type"))
		scan->no_type = !arg_is(args_take(args), "string");
	else
		return args_take_keyword(args, "count") && args_take_count(args, &scan->count) &&
		       scan->count > 0;
	return true;
}

void cmd_scan(struct command *cmd, struct args args)
{
	struct scan scan = { .count = DEFAULT_COUNT };
	struct bytes pattern = bytes_of_string("*");

	if (!args_take_count(&args, &scan.cursor)) {
		command_fail(cmd, "invalid cursor");
		return;
	}
	while (args.count > 0) {
		if (!take_scan_option(&args, &scan, &pattern)) {
			command_fail(cmd,
			             "syntax error: use SCAN CURSOR [MATCH PATTERN] [COUNT N]");
			return;
		}
	}
	scan.count = MIN(scan.count, COUNT_MAX);
	start(cmd, scan, pattern);
}
