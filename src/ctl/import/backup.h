/* Reads the JSON Lines that export writes. It needs no daemon, and prints nothing. */
#ifndef CTL_IMPORT_BACKUP_H
#define CTL_IMPORT_BACKUP_H

#include "base/timestamp.h"
#include "ctl/csv/input.h"

enum entry_kind {
	ENTRY_VALUE,
	ENTRY_EVENT,
	ENTRY_ROW,
	ENTRY_TABLE,
	ENTRY_BACKUP, /* the first and the last line of one that is sealed */
	ENTRY_SEAL,
};

/* One line. A zeroed one is ready, and may be used for line after line. */
struct entry {
	uint64_t line;
	struct buf problem; /* empty, or why the rest means nothing */
	enum entry_kind kind;
	struct buf key, value; /* a table's key is its name */
	struct buf version;    /* of an event; or a row's id, if it has one */
	uint64_t ttl_ms;       /* 0 for none */
	struct timestamp time;
	struct buf words; /* as blobs: a row's COLUMN=VALUE, or a table's options and values */
};

/* Whether the input starts like a backup. In doubt it does, unless the table `takes_rows`. */
bool backup_recognise(struct input *input, bool takes_rows);

/* Whether it starts like one that `dcsctl backup` made, which has many tables. */
bool backup_is_sealed(struct input *input);

/* The next line, with its end. It is cut off once it is longer than any that export writes. */
struct bytes backup_peek_line(struct input *input);

/* False after the last. */
bool backup_next(struct input *input, struct entry *entry);

void entry_free(struct entry *entry);

#endif
