/*
 * Saving a follower, so that another can go on where it stopped. A state is a run of entries, in
 * which a later one replaces an earlier, so what has changed can simply be appended.
 */
#ifndef WATCH_STATE_H
#define WATCH_STATE_H

#include "watch/follower.h"

/* All of it. Only for a follower that has been ready. */
void follower_save(struct follower *follower, struct buf *out);

/* From now on, an entry is added to `journal` for each change that is reported. */
void follower_keep_journal(struct follower *follower, struct buf *journal);

/* The entry that must end each piece of a journal. */
void follower_save_outlook(const struct follower *follower, struct buf *out);

/*
 * For a new follower: takes a state or the next piece of its journal, which was saved `age` ago.
 * False if that is malformed.
 */
bool follower_load(struct follower *follower, struct bytes state, usec_t age);

#endif
