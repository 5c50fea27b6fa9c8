/*
 * Writing one record to every node that holds its shard.
 *
 * The client stamps the version, so a request that is repeated or delayed does no harm. If a holder
 * has a higher version, the write is stamped once more, above all that the holders showed, and sent
 * again. That puts it after every write acknowledged before it began.
 */
#ifndef CLIENT_WRITE_H
#define CLIENT_WRITE_H

#include "core/core.h"
#include "core/outcome.h"

struct table;

/* `superseded`: the record came with its version, and a holder has a higher one. */
typedef void write_done(void *arg, enum outcome outcome, const char *reason, bool superseded);

/*
 * Copies the record, and makes the table if there is none. Records of the meta table keep their
 * version, and so does an event whose id has one already, as from a backup. Others are stamped. A
 * `ttl` of 0 takes the table's. A delete ends in NOT_FOUND if there was no value, and is recorded
 * all the same.
 */
void write_start(struct core *core, const char *table, const struct record *record, usec_t deadline,
                 write_done *done, void *arg);

/* The same for a record from a backup. It keeps its version, and is `superseded` by a higher one.
 */
void write_restore(struct core *core, const char *table, const struct record *record,
                   usec_t deadline, write_done *done, void *arg);

/*
 * Writes a value that was just read from the table again, with the `ttl` that it now has. A stamp
 * would put it above a put or a delete that the read missed. So it keeps its clock, and only its
 * node is raised, by far less than two random ids are apart: it beats what it was read as, and
 * loses to whatever beats that. It ends in NOT_FOUND if the table is dropped meanwhile.
 * A series_tombstone() is written so too, just above the last event that it covers.
 */
void write_set_ttl(struct table *table, const struct record *value, usec_t deadline,
                   write_done *done, void *arg);

#endif
