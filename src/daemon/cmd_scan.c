/*
 * KEYS and SCAN walk the tables that a pattern can match, page by page. KEYS is a scan that never
 * stops early.
 *
 * A cursor keeps no state here: its top bits are a hash of a table's name, its slot, and the rest
 * are the top of a page mark. Tables are walked in order of slot, so one that comes or goes moves
 * no other. It has 53 bits, which survive a client that keeps numbers as doubles.
 */
#include <inttypes.h>

#include "base/hash.h"
#include "base/memory.h"
#include "daemon/answer.h"
#include "daemon/command.h"
#include "daemon/pattern.h"

#define SLOT_BITS 20
#define MARK_BITS 33

#define DEFAULT_COUNT 100 /* more than Redis's 10, because a page crosses the mesh */
#define COUNT_MAX     10000
#define EVERYTHING    UINT64_MAX

struct stop {
	uint64_t slot;
	char table[TABLE_NAME_MAX + 1];
};

struct scan {
	struct call *call;
	struct job *job;
	struct buf pattern;
	struct buf prefix; /* what the pattern starts with */
	bool literal;      /* and that is all of it */
	bool one_table;    /* it names its table, so the default table's keys are not bare */
	bool no_type;      /* TYPE asked for something other than strings */
	uint64_t cursor, count;

	struct stop *stops;
	size_t stop_count, at;
	struct page_mark from;
	uint64_t examined;

	struct buf matches; /* as bulk strings */
	size_t match_count;
	struct buf name;
};

static uint64_t cursor_at(const struct stop *stop, struct page_mark mark)
{
	return stop->slot << MARK_BITS | mark.major >> (64 - MARK_BITS);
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
	free(scan->stops);
	free(scan);
}

static void finish(struct scan *scan, uint64_t cursor)
{
	struct buf *out = call_reply(scan->call);
	char text[sizeof("18446744073709551615")];

	if (scan->count != EVERYTHING) {
		snprintf(text, sizeof(text), "%" PRIu64, cursor);
		resp_array(out, 2);
		resp_text(out, text);
	}
	resp_array(out, scan->match_count);
	buf_put(out, buf_bytes(&scan->matches));
	call_finish(scan->call);
}

static void submit(struct scan *scan, const struct request *request, node_done *done)
{
	call_charge(scan->call, 1, scan->matches.size + scan->stop_count * sizeof(struct stop));
	scan->job = node_submit(call_node(scan->call), request, done, scan);
}

/* Ends the call unless the result is whole, for Redis's replies cannot say that they are not. */
static bool ended_by(struct scan *scan, const struct result *result)
{
	scan->job = NULL;
	if (result_failed(result))
		answer_failure(call_reply(scan->call), result);
	else if (result->caveat)
		resp_error(call_reply(scan->call), "UNAVAILABLE %s; DCS.LIST gives what is here",
		           result->caveat);
	else
		return false;
	call_finish(scan->call);
	return true;
}

static node_done on_page;

static void ask_page(struct scan *scan)
{
	const char *table = scan->stops[scan->at].table;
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
	bool resumed = scan->stops[scan->at].slot == scan->cursor >> MARK_BITS;

	scan->from = (struct page_mark){ .major = resumed ? scan->cursor << (64 - MARK_BITS) : 0 };
}

/* A cursor cannot tell tables in one slot apart, so a call never ends among them. */
static bool may_pause(const struct scan *scan, bool between_tables)
{
	const struct stop *stop = &scan->stops[scan->at];
	bool shares_before = scan->at > 0 && stop[-1].slot == stop->slot;
	bool shares_after = scan->at + 1 < scan->stop_count && stop[1].slot == stop->slot;

	return scan->examined >= scan->count && cursor_at(stop, scan->from) > scan->cursor &&
	       !shares_before && (between_tables || !shares_after);
}

/* Items from the cursor `until` on are left for the next call, which will see them again. */
static void collect(struct scan *scan, const struct stop *stop, const struct result *result,
                    uint64_t until)
{
	for (size_t i = 0; i < result->item_count; i++) {
		const struct item *item = &result->items[i];

		scan->name.size = 0;
		name_join(&scan->name, bytes_of_string(stop->table), item->key, !scan->one_table);
		if (cursor_at(stop, item->mark) < until &&
		    pattern_matches(buf_bytes(&scan->pattern), buf_bytes(&scan->name))) {
			resp_bulk(&scan->matches, buf_bytes(&scan->name));
			scan->match_count++;
		}
	}
}

static void on_page(void *arg, const struct result *result)
{
	struct scan *scan = arg;

	if (ended_by(scan, result))
		return;

	const struct stop *stop = &scan->stops[scan->at];
	bool last = !result->more && scan->at + 1 == scan->stop_count;

	scan->examined += MAX(result->item_count, 1);
	if (result->more) {
		scan->from = result->next;
	} else if (!last) {
		scan->at++;
		enter_table(scan);
	}

	bool pause = !last && may_pause(scan, !result->more);
	uint64_t next = pause ? cursor_at(&scan->stops[scan->at], scan->from) : 0;

	collect(scan, stop, result, pause ? next : UINT64_MAX);
	if (scan->matches.size > REPLY_BYTES_MAX)
		call_fail(scan->call, "the names add up to more than 4 MiB: use SCAN");
	else if (last || pause)
		finish(scan, next);
	else
		ask_page(scan);
}

static void add_stop(struct scan *scan, struct bytes table)
{
	struct stop stop = { .slot = hash_bytes(table) >> (64 - SLOT_BITS) };

	if (stop.slot < scan->cursor >> MARK_BITS || table.size == 0 || table.size > TABLE_NAME_MAX)
		return;
	memcpy(stop.table, table.data, table.size);
	scan->stops = mem_resize(scan->stops, scan->stop_count + 1, sizeof(stop));
	scan->stops[scan->stop_count++] = stop;
}

static int compare_stops(const void *left, const void *right)
{
	const struct stop *a = left, *b = right;

	return COMPARE(a->slot, b->slot);
}

static void walk(struct scan *scan)
{
	if (scan->stop_count == 0) {
		finish(scan, 0);
		return;
	}
	qsort(scan->stops, scan->stop_count, sizeof(struct stop), compare_stops);
	enter_table(scan);
	ask_page(scan);
}

static void on_tables(void *arg, const struct result *result)
{
	struct scan *scan = arg;

	if (ended_by(scan, result))
		return;
	for (size_t i = 0; i < result->table_count; i++) {
		const char *table = result->tables[i].name;

		if (strcmp(table, META_TABLE) != 0 &&
		    (strcmp(table, DEFAULT_TABLE) == 0 ||
		     bytes_start_with(bytes_of_string(table), buf_bytes(&scan->prefix))))
			add_stop(scan, bytes_of_string(table));
	}
	walk(scan);
}

static void start(struct call *call, struct scan settings, struct bytes pattern)
{
	if (pattern.size > PATTERN_MAX) {
		call_fail(call, "a pattern may have %d bytes", PATTERN_MAX);
		return;
	}

	struct scan *scan = mem_copy(&settings, sizeof(settings));

	scan->call = call;
	call->work = scan;
	call->release = release_scan;
	buf_put(&scan->pattern, pattern);
	scan->literal = pattern_prefix(pattern, &scan->prefix);

	struct bytes prefix = buf_bytes(&scan->prefix);

	scan->one_table = name_key(prefix).size < prefix.size;
	if (scan->no_type || name_key(prefix).size > KEY_MAX) {
		finish(scan, 0);
	} else if (scan->one_table || scan->literal) {
		add_stop(scan, name_table(prefix));
		walk(scan);
	} else {
		submit(scan, &(struct request){ .kind = REQUEST_TABLE_LIST }, on_tables);
	}
}

void cmd_keys(struct call *call, struct words words)
{
	start(call, (struct scan){ .count = EVERYTHING }, words_take(&words));
}

static bool take_scan_option(struct words *words, struct scan *scan, struct bytes *pattern)
{
	if (words->count < 2)
		return false;
	if (words_take_keyword(words, "match"))
		*pattern = words_take(words);
	else if (words_take_keyword(words, "type"))
		scan->no_type = !word_is(words_take(words), "string");
	else
		return words_take_keyword(words, "count") &&
		       words_take_count(words, &scan->count) && scan->count > 0;
	return true;
}

void cmd_scan(struct call *call, struct words words)
{
	struct scan scan = { .count = DEFAULT_COUNT };
	struct bytes pattern = bytes_of_string("*");

	if (!words_take_count(&words, &scan.cursor)) {
		call_fail(call, "invalid cursor");
		return;
	}
	while (words.count > 0) {
		if (!take_scan_option(&words, &scan, &pattern)) {
			call_fail(call, "syntax error: use SCAN CURSOR [MATCH PATTERN] [COUNT N]");
			return;
		}
	}
	scan.count = MIN(scan.count, COUNT_MAX);
	start(call, scan, pattern);
}
