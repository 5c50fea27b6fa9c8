/* restore. The file is read twice: first against its seal, and only then into the mesh. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/cursor.h"
#include "ctl/import/seal.h"
#include "ctl/import/upload.h"

struct restore {
	struct upload upload;
	struct seal seal;
	char *const *wanted; /* the tables that were named, or none for all */
	bool skipping;
	bool undeclared; /* its records would lose their guard, or their place */
	bool failed;     /* to declare some table */
	struct buf table, definition_store;
	struct reply definition;
	uint64_t tables, records, expired;
};

static bool is_wanted(const struct restore *restore, struct bytes table)
{
	char *const *name = restore->wanted;

	while (*name && !bytes_equal(bytes_of_string(*name), table))
		name++;
	return *name || !restore->wanted[0];
}

static void check_names(struct restore *restore)
{
	for (char *const *name = restore->wanted; *name; name++) {
		struct cursor in = cursor_of(buf_bytes(&restore->seal.tables));
		bool found = false;

		while (cursor_more(&in) && !found)
			found = bytes_equal(cursor_blob(&in, SIZE_MAX), bytes_of_string(*name));
		if (!found)
			fail(EXIT_NOT_FOUND, "nothing was restored, as %s has no table '%s'",
			     restore->upload.pipe.name, *name);
	}
}

static void begin_table(struct restore *restore, const struct entry *entry)
{
	struct upload *upload = &restore->upload;

	upload_flush(upload);
	upload_forget(upload);
	upload->refusals = 0;
	restore->table.size = 0;
	buf_put(&restore->table, buf_bytes(&entry->key));
	upload->table = buf_bytes(&restore->table);
	restore->skipping = !is_wanted(restore, upload->table);
	if (restore->skipping)
		return;
	restore->tables++;
	restore->definition =
		table_named(upload->context, upload->table, &restore->definition_store);
	restore->undeclared = !upload_declare(upload, entry, restore->definition);
	restore->failed |= restore->undeclared;
}

/* Time has gone on since the backup. If this machine's clock says otherwise, none is taken off. */
static bool age(const struct restore *restore, struct entry *entry)
{
	uint64_t elapsed = (uint64_t)MAX(clock_wall() - restore->seal.began, 0);

	if (entry->ttl_ms == 0)
		return true;
	entry->ttl_ms -= MIN(elapsed, entry->ttl_ms);
	return entry->ttl_ms > 0;
}

static void restore_entries(struct restore *restore)
{
	struct upload *upload = &restore->upload;
	struct entry entry = { 0 };

	while (backup_next(upload->input, &entry)) {
		if (entry.kind == ENTRY_TABLE)
			begin_table(restore, &entry);
		if (entry.kind >= ENTRY_TABLE || restore->skipping)
			continue;
		restore->records++;
		if (!age(restore, &entry))
			restore->expired++;
		else if (restore->undeclared)
			upload->rejected++;
		else
			upload_entry(upload, &entry, restore->definition);
	}
	entry_free(&entry);
}

static enum exit_status report(const struct restore *restore)
{
	const struct upload *upload = &restore->upload;
	uint64_t superseded =
		restore->records - restore->expired - upload->stored - upload->rejected;

	if (input_failed(upload->input))
		fail(EXIT_USAGE, "%s could not be read again beyond line %" PRIu64,
		     upload->pipe.name, input_line(upload->input));
	if (upload->context->output.json)
		printf("{\"tables\":%" PRIu64 ",\"restored\":%" PRIu64 ",\"superseded\":%" PRIu64
		       ",\"expired\":%" PRIu64 ",\"rejected\":%" PRIu64 ",\"complete\":%s}\n",
		       restore->tables, upload->stored, superseded, restore->expired,
		       upload->rejected, restore->seal.complete ? "true" : "false");
	else
		printf("tables %" PRIu64 ", restored %" PRIu64 ", left as they are %" PRIu64
		       ", expired %" PRIu64 ", rejected %" PRIu64 "\n",
		       restore->tables, upload->stored, superseded, restore->expired,
		       upload->rejected);
	if (!restore->seal.complete)
		remark("this backup is incomplete: part of the mesh was out of reach when it was "
		       "made");
	if (upload->forbidden)
		return EXIT_NOT_PERMITTED;
	return upload->rejected > 0 || restore->failed ? EXIT_USAGE : EXIT_DONE;
}

enum exit_status do_restore(struct context *context)
{
	struct restore restore = { .wanted = context->arguments.words + 1 };
	struct upload *upload = &restore.upload;
	struct buf error = { 0 };

	upload_begin(upload, context, context->arguments.words[0]);
	while (!upload->pipe.ended)
		pipe_extend(&upload->pipe);
	upload->input = input_open(upload->pipe.file, "UTF-8", &error);
	if (!upload->input || !seal_check(&restore.seal, upload->input, &error))
		fail(EXIT_USAGE, "nothing was restored from %s: %s", upload->pipe.name,
		     (const char *)error.data);
	check_names(&restore);
	if (clock_wall() < restore.seal.began)
		remark("this machine's clock is behind the backup, so lives are restored in full");
	if (!context->arguments.flags[FLAG_OVERWRITE])
		upload->backup_time = MAX(restore.seal.began, 1);
	upload->exact = true;
	upload->times = time_support(&context->connection);
	restore_entries(&restore);
	upload_flush(upload);
	progress_clear();

	enum exit_status status = report(&restore);

	upload_end(upload);
	buf_free(&restore.table);
	buf_free(&restore.definition_store);
	buf_free(&restore.seal.tables);
	return status;
}
