/*
 * Sends many records to one table, several requests at a time, and shows how far it has come. Every
 * request is safe to repeat, so an upload that was cut short can simply be run again.
 */
#ifndef CTL_IMPORT_UPLOAD_H
#define CTL_IMPORT_UPLOAD_H

#include "ctl/action.h"
#include "ctl/csv/sheet.h"
#include "ctl/import/backup.h"
#include "ctl/import/pipe.h"
#include "ctl/readings/clauses.h"

#define RECORDS_OPEN 64

struct upload {
	struct context *context;
	struct pipe pipe;
	struct input *input; /* of the pipe's present part */
	struct bytes table;
	uint64_t stored, rejected, gaps;
	uint64_t refusals;  /* by the daemon, of the table in hand */
	bool forbidden;     /* something was not permitted */
	bool exact;         /* rows keep the ids that they had */
	msec_t backup_time; /* if set, what is sent yields to any write or delete */
	const char *source; /* keeps its rows apart from equal ones of other sources; may be NULL */

	enum time_support times;
	bool by_time; /* equal rows of different times are different */
	bool warned;
	struct duplicates *duplicates;
	size_t batch_rows;
	uint64_t batch_ttl;
	size_t records_in[RECORDS_OPEN + 1]; /* each request that is open, by its number */
	uint64_t requests;
	struct buf text;
};

/* Opens the pipe. The caller opens the input, and names the table. */
void upload_begin(struct upload *upload, struct context *context, const char *path);
void upload_end(struct upload *upload);

/* Waits until all that has been passed is stored. */
void upload_flush(struct upload *upload);

/* The same, and then for the pipe's next part. False at its end. */
bool upload_advance(struct upload *upload);

/* Ends the program, and says how much has been stored. */
_Noreturn void upload_refuse(const struct upload *upload, const char *cause);

/* Reads the input as the rows of a range table, and stores them. */
void upload_sheet(struct upload *upload, const struct hints *hints);

/* The rows in the table, once all that have been passed so far are stored. */
uint64_t upload_count_table(struct upload *upload);

/* Whether the row_hash() of the table's rows add up to `sum`. */
bool upload_is_whole_table(struct upload *upload, uint64_t sum);

/* Reads the table, so that only the rows that it lacks are sent, whatever their source was. */
void upload_only_missing(struct upload *upload);

/* `words` are as row_put() makes them. A time of 0 takes that of --ttl, or the table's. */
void upload_row(struct upload *upload, struct bytes words, struct timestamp time, uint64_t ttl_ms);

/* A record, or a line that has a problem. `definition` is the table's as it was found, or nil. */
void upload_entry(struct upload *upload, struct entry *entry, struct reply definition);

/* An ENTRY_TABLE. One that has been declared keeps its options. Only a restore survives false. */
bool upload_declare(struct upload *upload, const struct entry *entry, struct reply definition);

void upload_reject(struct upload *upload, const char *problem);

/* Counts equal rows from zero again. */
void upload_forget(struct upload *upload);

/* Rows are passed as blobs of the form COLUMN=VALUE. */
void row_put(struct buf *row, struct bytes name, struct bytes value);

/* The same whatever the columns' order and the case of their names. Empty ones do not count. */
uint64_t row_hash(struct bytes row);

/* Whether it has a date and a time of day, and so is the same reading in whichever file it is. */
bool row_has_timestamp(const struct sheet_row *row);

struct duplicates *duplicates_create(void);
void duplicates_destroy(struct duplicates *duplicates);

struct duplicate_count {
	uint64_t before; /* equal rows that came earlier in the file */
	uint64_t held;   /* and that the table was found to have */
};

/* Both take a row_hash(). All that are held must be noted first. */
void duplicates_note_held(struct duplicates *duplicates, uint64_t hash);
struct duplicate_count duplicates_count(struct duplicates *duplicates, uint64_t hash);

#endif
