#include "daemon/damping.h"

#include <stdio.h>

#include "base/buf.h"
#include "base/cursor.h"

/* Twice as long as the mesh waits after an arrival. */
#define SHORT_RUN          (6 * SECOND)
#define SHORT_RUNS_ALLOWED 1

#define RECORD_SIZE 17

struct start {
	uint64_t boot_id;
	usec_t at;
	uint8_t short_runs; /* in a row, before it */
};

static bool load(const char *path, struct start *out)
{
	uint8_t record[RECORD_SIZE];
	FILE *file = fopen(path, "re");

	if (!file)
		return false;

	struct cursor in = cursor_of(bytes_of(record, fread(record, 1, sizeof(record), file)));

	fclose(file);
	out->boot_id = cursor_u64(&in);
	out->at = (usec_t)cursor_u64(&in);
	out->short_runs = cursor_u8(&in);
	return !in.failed;
}

/* It matters only until the machine stops, so it is not synced. */
static bool save(const char *path, struct start start)
{
	FILE *file = fopen(path, "we");
	struct buf record = { 0 };

	if (!file)
		return false;
	buf_put_u64(&record, start.boot_id);
	buf_put_u64(&record, (uint64_t)start.at);
	buf_put_u8(&record, start.short_runs);
	fwrite(record.data, 1, record.size, file);
	buf_free(&record);
	return fclose(file) == 0;
}

usec_t damping_note_start(const char *path, uint64_t boot_id, usec_t now)
{
	struct start last = { 0 }, start = { boot_id, now, 0 };

	if (load(path, &last) && last.boot_id == boot_id && last.at <= now &&
	    last.at > now - SHORT_RUN)
		start.short_runs = (uint8_t)(MIN(last.short_runs, SHORT_RUNS_ALLOWED) + 1);
	if (!save(path, start) || start.short_runs <= SHORT_RUNS_ALLOWED)
		return 0;
	return (now - last.at) * 3 / 2 + SECOND / 2;
}
