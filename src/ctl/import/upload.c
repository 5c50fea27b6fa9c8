#include "ctl/import/upload.h"

#include <inttypes.h>
#include <unistd.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "resp/resp.h"
#include "socket/pager.h"

/* With the largest row on top, a batch is still within the limits of a request. */
#define BATCH_ROWS  256
#define BATCH_WORDS 3072
#define BATCH_BYTES (128 * KIB)

/* Enough to keep the mesh busy, and few enough to be answered within the timeout. */
#define BATCHES_OPEN 2

/* One reply may stand for hundreds of writes over slow radios. */
#define BATCH_TIMEOUT (5 * MINUTE)

#define REJECTS_ON_TERMINAL 20

void upload_begin(struct upload *upload, struct context *context, const char *path)
{
	*upload = (struct upload){ .context = context };
	progress_enable(0, 100 * MILLISECOND, 2 * SECOND);
	if (!context->arguments.flags[FLAG_TIMEOUT])
		context->connection.timeout = BATCH_TIMEOUT;
	pipe_open(&upload->pipe, path);
}

/* What one table of a backup refuses, such as another node's names, must not keep the rest out. */
static struct reply receive(struct upload *upload)
{
	struct connection *connection = &upload->context->connection;
	struct bytes text;

	connection->tolerant = upload->exact;

	struct reply reply = connection_receive(connection);

	connection->tolerant = false;
	if (reply.type != REPLY_ERROR)
		return reply;

	enum exit_status status = connection_error(reply, &text);

	if (status != EXIT_NOT_PERMITTED && status != EXIT_USAGE)
		connection_fail(reply);
	upload->forbidden |= status == EXIT_NOT_PERMITTED;
	if (upload->refusals++ < REJECTS_ON_TERMINAL)
		remark("table %.*s: %.*s", (int)upload->table.size,
		       (const char *)upload->table.data, (int)text.size, (const char *)text.data);
	return reply;
}

static void take_reply(struct upload *upload)
{
	uint64_t number = upload->requests - upload->context->connection.unanswered;
	struct reply reply = receive(upload);

	if (reply.type == REPLY_ERROR)
		upload->rejected += upload->records_in[number % COUNT_OF(upload->records_in)];
	else
		upload->stored += reply.type == REPLY_INTEGER ? (uint64_t)reply.integer : 1;
}

static void send_records(struct upload *upload, size_t count)
{
	upload->records_in[upload->requests++ % COUNT_OF(upload->records_in)] = count;
	connection_send(&upload->context->connection);
}

static void await(struct upload *upload, size_t open)
{
	struct connection *connection = &upload->context->connection;

	advise_on_failure(upload->pipe.live
	                          ? "the last lines may not be stored"
	                          : "not all is stored; running it again adds no duplicates");
	while (connection->unanswered > open) {
		take_reply(upload);
		if (upload->pipe.ended && input_percent(upload->input) < 100)
			progress("%u%% read, %" PRIu64 " stored", input_percent(upload->input),
			         upload->stored);
	}
}

static void send_batch(struct upload *upload)
{
	if (upload->batch_rows == 0)
		return;
	send_records(upload, upload->batch_rows);
	upload->batch_rows = 0;
	await(upload, BATCHES_OPEN);
}

void upload_flush(struct upload *upload)
{
	send_batch(upload);
	await(upload, 0);
	advise_on_failure(NULL);
}

bool upload_advance(struct upload *upload)
{
	struct buf error = { 0 };

	upload_flush(upload);
	if (input_failed(upload->input) || !pipe_advance(&upload->pipe))
		return false;
	if (!input_continue(upload->input, &error))
		upload_refuse(upload, (const char *)error.data);
	return true;
}

void upload_refuse(const struct upload *upload, const char *cause)
{
	if (upload->stored == 0)
		fail(EXIT_USAGE, "nothing was imported from %s: %s", upload->pipe.name, cause);
	fail(EXIT_USAGE, "only %" PRIu64 " lines were imported from %s: %s", upload->stored,
	     upload->pipe.name, cause);
}

static uint64_t choose_ttl(const struct upload *upload, uint64_t own)
{
	return own > 0 ? own : arguments_ttl(&upload->context->arguments);
}

static struct pager query(const struct upload *upload)
{
	struct pager pager = { .connection = &upload->context->connection };

	pager_word(&pager, "DCS.QUERY");
	pager_bytes(&pager, upload->table);
	return pager;
}

static uint64_t hash_row(const struct upload *upload, struct bytes words, struct timestamp time)
{
	uint64_t hash = row_hash(words);

	return upload->by_time && time.kind != TIME_NONE ? hash_add(hash, (uint64_t)time.ms) : hash;
}

static uint64_t hash_item(struct upload *upload, struct reply item)
{
	struct reply pairs = reply_field(item, "columns"), name, value;

	upload->text.size = 0;
	while (reply_next(&pairs, &name) && reply_next(&pairs, &value))
		row_put(&upload->text, name.bytes, value.bytes);
	return hash_row(upload, buf_bytes(&upload->text), item_time(item));
}

uint64_t upload_count_table(struct upload *upload)
{
	struct connection *connection = &upload->context->connection;

	upload_flush(upload);
	connection_word(connection, "DCS.QUERY");
	connection_bytes(connection, upload->table);
	connection_word(connection, "COUNT");
	return (uint64_t)reply_field(connection_ask(connection), "count").integer;
}

bool upload_is_whole_table(struct upload *upload, uint64_t sum)
{
	struct pager pager = query(upload);

	for (struct reply item; pager_next(&pager, &item);)
		sum -= hash_item(upload, item);
	pager_end(&pager);
	return sum == 0;
}

void upload_only_missing(struct upload *upload)
{
	struct pager pager = query(upload);

	upload->by_time = upload->times == TIMES_KEPT;
	if (upload->by_time)
		pager_word(&pager, "TIMES");
	upload->duplicates = duplicates_create();
	for (struct reply item; pager_next(&pager, &item);)
		duplicates_note_held(upload->duplicates, hash_item(upload, item));
	if (pager_end(&pager) != EXIT_DONE)
		fail(EXIT_UNAVAILABLE,
		     "nothing was imported, as there is no telling what the table lacks");
}

static void send_id(struct upload *upload, struct duplicate_count seen, struct timestamp time)
{
	upload->text.size = 0;
	buf_printf(&upload->text, "%" PRIu64 " %" PRIu64 " %016" PRIx64, seen.before, seen.held,
	           hash_bytes(bytes_of_string(upload->source ? upload->source : "")));
	if (upload->by_time && time.kind != TIME_NONE)
		buf_printf(&upload->text, " %" PRId64, time.ms);
	connection_word(&upload->context->connection, "ID");
	connection_bytes(&upload->context->connection, buf_bytes(&upload->text));
}

static void send_time(struct upload *upload, struct timestamp time)
{
	struct connection *connection = &upload->context->connection;
	char text[TIME_TEXT_MAX];

	if (upload->times != TIMES_KEPT && !upload->warned && time.kind != TIME_NOW &&
	    time.kind != TIME_NONE) {
		remark("a node of release 0.1.0 is in the mesh, so the readings may lose their "
		       "times");
		upload->warned = true;
	}
	if (time.kind == TIME_NOW || upload->times == TIMES_UNKNOWN)
		return;
	connection_word(connection, "AT");
	connection_word(connection, time.kind == TIME_NONE ? "NONE" : format_time(text, time.ms));
	if (time.kind == TIME_UNSURE)
		connection_word(connection, "UNSURE");
}

static void begin_row(struct upload *upload, uint64_t ttl_ms)
{
	struct connection *connection = &upload->context->connection;

	if (ttl_ms != upload->batch_ttl)
		send_batch(upload);
	if (upload->batch_rows++ > 0)
		return;
	upload->batch_ttl = ttl_ms;
	connection_word(connection, "DCS.INSERT");
	connection_bytes(connection, upload->table);
	connection_ttl(connection, choose_ttl(upload, ttl_ms));
	if (upload->backup_time)
		connection_word(connection, "RESTORE");
}

static void end_row(struct upload *upload, struct bytes words, struct timestamp time)
{
	struct connection *connection = &upload->context->connection;

	send_time(upload, time);
	for (struct cursor in = cursor_of(words); cursor_more(&in);)
		connection_bytes(connection, cursor_blob(&in, SIZE_MAX));
	if (upload->batch_rows == BATCH_ROWS || connection->word_count >= BATCH_WORDS ||
	    connection->request.size >= BATCH_BYTES)
		send_batch(upload);
}

void upload_row(struct upload *upload, struct bytes words, struct timestamp time, uint64_t ttl_ms)
{
	if (!upload->duplicates)
		upload->duplicates = duplicates_create();

	struct duplicate_count seen =
		duplicates_count(upload->duplicates, hash_row(upload, words, time));

	if (seen.before < seen.held) {
		upload->stored++;
		return;
	}
	begin_row(upload, ttl_ms);
	send_id(upload, seen, time);
	end_row(upload, words, time);
}

static void send_exact_row(struct upload *upload, const struct entry *entry)
{
	begin_row(upload, entry->ttl_ms);
	connection_word(&upload->context->connection, "KEY");
	connection_bytes(&upload->context->connection, buf_bytes(&entry->version));
	end_row(upload, buf_bytes(&entry->words), entry->time);
}

static void send_record(struct upload *upload, const struct entry *entry)
{
	struct connection *connection = &upload->context->connection;

	send_batch(upload);
	upload->text.size = 0;
	name_join(&upload->text, upload->table, buf_bytes(&entry->key), false);
	if (upload->backup_time) {
		connection_word(connection, "DCS.RESTORE");
		connection_count(connection, (uint64_t)upload->backup_time / 1000);
	} else {
		connection_word(connection, entry->kind == ENTRY_EVENT ? "DCS.ADD" : "SET");
	}
	connection_bytes(connection, buf_bytes(&upload->text));
	connection_bytes(connection, buf_bytes(&entry->value));
	connection_ttl(connection, choose_ttl(upload, entry->ttl_ms));
	if (entry->kind == ENTRY_EVENT) {
		connection_word(connection, "VERSION");
		connection_bytes(connection, buf_bytes(&entry->version));
		send_time(upload, entry->time);
	}
	send_records(upload, 1);
	await(upload, RECORDS_OPEN);
}

/* The daemon would refuse it too, however often the import were run. */
static const char *mismatch(const struct entry *entry, struct reply definition)
{
	if (!reply_field(definition, "declared").integer)
		return NULL;
	if (table_has_placement(definition, "range"))
		return entry->kind == ENTRY_ROW ? NULL : "a range table holds only rows";
	if (entry->kind == ENTRY_ROW)
		return "only a range table holds rows";
	if (entry->kind == ENTRY_EVENT && table_has_placement(definition, "gossip"))
		return "a gossip table holds no events";
	return NULL;
}

void upload_entry(struct upload *upload, struct entry *entry, struct reply definition)
{
	if (entry->problem.size == 0 && mismatch(entry, definition))
		buf_printf(&entry->problem, "line %" PRIu64 ": %s; %s", entry->line,
		           mismatch(entry, definition),
		           upload->exact ? "drop the table first"
		                         : "import the backup under a new name");
	if (entry->problem.size > 0)
		upload_reject(upload, (const char *)entry->problem.data);
	else if (entry->kind != ENTRY_ROW)
		send_record(upload, entry);
	else if (upload->exact && entry->version.size > 0)
		send_exact_row(upload, entry);
	else
		upload_row(upload, buf_bytes(&entry->words), entry->time, entry->ttl_ms);
}

bool upload_declare(struct upload *upload, const struct entry *entry, struct reply definition)
{
	struct connection *connection = &upload->context->connection;

	if (reply_field(definition, "declared").integer || entry->words.size == 0)
		return true;
	connection_word(connection, "DCS.TABLE");
	connection_word(connection, "CREATE");
	connection_bytes(connection, upload->table);
	for (struct cursor in = cursor_of(buf_bytes(&entry->words)); cursor_more(&in);)
		connection_bytes(connection, cursor_blob(&in, SIZE_MAX));
	connection_send(connection);
	return receive(upload).type != REPLY_ERROR;
}

void upload_reject(struct upload *upload, const char *problem)
{
	if (upload->rejected < REJECTS_ON_TERMINAL || !isatty(STDERR_FILENO))
		remark("%s", problem);
	else if (upload->rejected == REJECTS_ON_TERMINAL)
		remark("there are more; redirect standard error to see them all");
	upload->rejected++;
}

void upload_forget(struct upload *upload)
{
	if (upload->duplicates)
		duplicates_destroy(upload->duplicates);
	upload->duplicates = NULL;
}

void upload_end(struct upload *upload)
{
	upload_forget(upload);
	input_close(upload->input);
	pipe_close(&upload->pipe);
	buf_free(&upload->text);
}
