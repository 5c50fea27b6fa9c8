/*
 * What makes the lines of exported tables a backup: a first line with its time, and a last one that
 * says whether it is complete and has a hash of all before it.
 */
#ifndef CTL_IMPORT_SEAL_H
#define CTL_IMPORT_SEAL_H

#include <sodium.h>

#include "base/timestamp.h"
#include "ctl/csv/input.h"

struct sealer {
	crypto_generichash_state hash;
};

/* The first and the last make a line, with its end. The second takes each that comes between. */
void sealer_begin(struct sealer *sealer, msec_t now, struct buf *line);
void sealer_add(struct sealer *sealer, struct bytes line);
void sealer_end(struct sealer *sealer, bool complete, struct buf *line);

struct seal {
	msec_t began;
	bool complete;
	struct buf tables; /* their names, as blobs; the caller frees it */
};

/* Reads all of the input, and rewinds it. False, with the cause in `error`, unless it is intact. */
bool seal_check(struct seal *out, struct input *input, struct buf *error);

#endif
