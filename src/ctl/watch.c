/* watch: prints changes as they happen, and those that it missed once it can. */
#include <signal.h>
#include <stdio.h>

#include "ctl/action.h"
#include "resp/change.h"
#include "socket/feed.h"
#include "socket/sleep.h"

#define FIELDS_MAX 8

struct watching {
	const struct output *output;
	const char *prefix;
	bool times, ready;
};

static const struct output_field change_fields[] = {
	{ .key = "kind", .label = "kind", .type = FIELD_TEXT },
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "value", .label = "value", .type = FIELD_BYTES },
	{ 0 },
};

static const struct output_field time_fields[] = {
	{ .key = "time", .type = FIELD_TEXT },
	{ .key = "time_ms", .type = FIELD_NUMBER },
	{ .key = "time_unsure", .type = FIELD_FLAG },
};

static void print_ready(void *arg)
{
	struct watching *watching = arg;

	watching->ready = true;
	remark("watching %s", watching->prefix);
}

static void print_json(const struct watching *watching, enum change_kind kind, struct bytes name,
                       const struct record *record)
{
	struct output_field fields[FIELDS_MAX] = { 0 };
	size_t count = COUNT_OF(change_fields) - 1;
	struct buf resp = { 0 };
	struct resp_list list = resp_list_begin(&resp);

	memcpy(fields, change_fields, sizeof(change_fields));
	encode_change(&list, kind, name, record->value);
	encode_time(&list, extra_time(record->extra));
	resp_list_end(&list);
	if (kind == CHANGE_INSERT)
		fields[count++] = (struct output_field){ .key = "columns", .type = FIELD_PAIRS };
	if (watching->times)
		memcpy(fields + count, time_fields, sizeof(time_fields));
	output_line(watching->output, record_of(&resp), fields);
	buf_free(&resp);
}

static void add_cell(struct buf *line, const char *before, struct bytes text, bool terminal)
{
	buf_printf(line, "%s", before);
	text_format(line, text, terminal);
}

/* The time comes before the value, which may have tabs of its own. */
static void print_text(const struct watching *watching, enum change_kind kind, struct bytes name,
                       const struct record *record)
{
	bool terminal = watching->output->terminal;
	struct timestamp time = extra_time(record->extra);
	char text[TIME_TEXT_MAX];
	struct buf line = { 0 };

	buf_printf(&line, "%s", change_word(kind));
	add_cell(&line, "\t", name, terminal);
	if (watching->times)
		buf_printf(&line, "\t%s%s",
		           time.kind == TIME_NONE ? "-" : format_time(text, time.ms),
		           time.kind == TIME_UNSURE ? " (unsure)" : "");
	if (kind == CHANGE_PUT || kind == CHANGE_ADD)
		add_cell(&line, "\t", record->value, terminal);
	for (struct cursor in = cursor_of(record->value);
	     kind == CHANGE_INSERT && cursor_more(&in);) {
		struct column column = column_read(&in);

		add_cell(&line, "\t", column.name, terminal);
		add_cell(&line, "=", column.text, terminal);
	}
	/* A value that came from echo brings its own newline. */
	if (line.data[line.size - 1] != '\n')
		buf_put_u8(&line, '\n');
	fwrite(line.data, 1, line.size, stdout);
	buf_free(&line);
}

static void print_change(void *arg, enum change_kind kind, const struct record *record)
{
	const struct watching *watching = arg;
	struct buf name = { 0 };

	name_join(&name, name_table(bytes_of_string(watching->prefix)), record->key, false);
	(watching->output->json ? print_json : print_text)(watching, kind, buf_bytes(&name),
	                                                   record);
	buf_free(&name);
}

static void print_gap(void *arg, const char *reason)
{
	const struct watching *watching = arg;
	struct buf resp = { 0 };
	struct resp_list fields = resp_list_begin(&resp);

	resp_field_text(&fields, "kind", "gap");
	resp_field_text(&fields, "name", watching->prefix);
	resp_field_text(&fields, "value", reason);
	resp_list_end(&fields);
	output_line(watching->output, record_of(&resp), change_fields);
	remark("there is a gap in the changes of %s: %s", watching->prefix, reason);
	buf_free(&resp);
}

/* Until it is restarted after an upgrade, the daemon may be one of release 0.1.0. */
static _Noreturn void watch_old_daemon(struct context *context, const char *prefix)
{
	const char *const *flags = context->arguments.flags;

	if (flags[FLAG_RESUME] || flags[FLAG_EXPIRY] || flags[FLAG_TIMES])
		fail(EXIT_USAGE, "this dcsd is too old for --resume, --expiry and --times");
	connection_word(&context->connection, "DCS.WATCH");
	connection_word(&context->connection, prefix);
	connection_ask(&context->connection);
	remark("watching %s", prefix);
	remark("this dcsd is too old to catch up after an outage, or to tell of a gap");
	for (;;) {
		output_line(&context->output, connection_listen(&context->connection),
		            change_fields);
		flush_output();
	}
}

static void follow(struct context *context, struct watching *watching, struct feed *feed)
{
	bool resumes = context->arguments.flags[FLAG_RESUME], cut_off = false;

	while (!stop_signal()) {
		struct reply error = feed_run(feed);

		flush_output();
		feed_commit(feed);
		if (bytes_start_with(error.bytes, bytes_of_string("ERR unknown command")))
			watch_old_daemon(context, watching->prefix);
		if (error.type == REPLY_ERROR && !(resumes && watching->ready))
			connection_fail(error);
		if (error.type == REPLY_ERROR && !cut_off)
			remark("lost dcsd; waiting for it to return");
		if (cut_off && feed_fd(feed) >= 0)
			print_ready(watching);
		cut_off = feed_fd(feed) < 0;
		sleep_until(&(struct pollfd){ .fd = feed_fd(feed), .events = POLLIN }, 1,
		            feed_next_run(feed));
	}
}

enum exit_status do_watch(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct buf prefix = { 0 };
	struct watching watching = { .output = &context->output,
		                     .prefix = make_prefix(&prefix, context->arguments.words[0]),
		                     .times = flags[FLAG_TIMES] };
	struct feed *feed = feed_open(&(struct feed_options){ .connection = context->connection,
	                                                      .prefix = watching.prefix,
	                                                      .resume = flags[FLAG_RESUME],
	                                                      .expiry = flags[FLAG_EXPIRY],
	                                                      .arg = &watching,
	                                                      .ready = print_ready,
	                                                      .changed = print_change,
	                                                      .gap = print_gap });

	/* A stop between a line and its entry in the file would have it printed again. */
	if (flags[FLAG_RESUME])
		catch_stop_signals();
	follow(context, &watching, feed);
	feed_close(feed);
	buf_free(&prefix);
	raise(stop_signal());
	return EXIT_DONE;
}
