/* The nodes that a canvass has to ask, and the asking. canvass.c makes sense of the answers. */
#ifndef CLIENT_TARGETS_H
#define CLIENT_TARGETS_H

#include "client/shard_op.h"

/* Starts with the holders that the operation concerns. */
void members_enlist(struct canvass *canvass, const struct address *holders,
                    const struct layout *layout);

/* Does nothing if it is a member already. */
void members_add(struct canvass *canvass, struct address address, bool holder, bool core);

void members_forget(struct canvass *canvass);

/* These ask those that are unasked. The nearest is followed by the next whenever it is slow. */
void members_ask_nearest(struct canvass *canvass);
void members_ask_all(struct canvass *canvass);

/* Has those that did not answer through this child asked directly. Returns whether there are any.
 */
bool members_release_branch(struct member *child);

/* Returns whether any of the core has yet to answer. */
bool members_ask_core(struct canvass *canvass);

/* What they need of canvass.c. */
call_done canvass_take_reply;
void canvass_schedule(struct canvass *canvass, void (*next)(struct canvass *), usec_t delay);

/* Of a write. */
static inline bool has_stored(const struct member *member)
{
	return member->state == MEMBER_ANSWERED && member->noted;
}

/* How many of the core have answered a write that they have no room. */
size_t members_count_full(const struct canvass *canvass);

#endif
