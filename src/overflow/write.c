/* The copies of a write that full holders cannot take. */
#include "base/memory.h"
#include "overflow/client.h"
#include "replica/holder.h"
#include "replica/response.h"

struct op_state *op_state(struct canvass *canvass)
{
	if (!canvass->overflow)
		canvass->overflow = mem_alloc(sizeof(struct op_state));
	return canvass->overflow;
}

void overflow_reset(struct canvass *canvass)
{
	if (canvass->overflow)
		lodge_cancel(op_state(canvass)->lodge);
	free(canvass->overflow);
	canvass->overflow = NULL;
}

void overflow_take_written(struct member *member, unsigned flags, struct cursor *answer)
{
	struct canvass *canvass = member->canvass;

	if (member->full) {
		struct lodge_hint hint = lodge_hint_read(answer);

		if (!answer->failed && hint.count >= op_state(canvass)->hint.count)
			op_state(canvass)->hint = hint;
	}
	target_state(member)->waiting = flags & WROTE_WAITING && !(canvass->flags & REQUEST_LODGED);
}

/* Any other node that has stored it stands in for a full holder. */
static size_t copies_to_lodge(struct canvass *canvass)
{
	size_t missing = members_count_full(canvass);
	const struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry)
		missing -= missing > 0 && !member->core && has_stored(member);
	return missing > 0 && !op_state(canvass)->lodged ? missing : 0;
}

static void take_lodged(void *arg, enum lodge_end end)
{
	struct canvass *canvass = arg;

	op_state(canvass)->lodge = NULL;
	op_state(canvass)->lodged = end == LODGE_DONE;
	if (end == LODGE_DONE)
		canvass_conclude_again(canvass);
	else if (end == LODGE_OUTDATED)
		canvass_restart(canvass, 0);
	else
		canvass->kind->fail(canvass, OUTCOME_NO_ROOM, REASON_NO_ROOM);
}

/*
 * Until a node with no room knows that the record is safe elsewhere, it keeps its older version and
 * tells no watcher. Returns whether there were any such.
 */
static bool tell_of_lodging(struct canvass *canvass)
{
	struct member *member;
	bool any = false;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state != MEMBER_ANSWERED || !target_state(member)->waiting)
			continue;
		target_state(member)->waiting = false;
		op_state(canvass)->lodged = any = true;
		canvass->flags |= REQUEST_LODGED;
		canvass_ask_again(canvass, member);
	}
	return any;
}

bool overflow_place_copies(struct canvass *canvass, const struct record *record)
{
	size_t copies = copies_to_lodge(canvass);
	const struct member *member;

	if (copies == 0)
		return tell_of_lodging(canvass);

	struct op_state *state = op_state(canvass);

	state->lodge = lodge_start(canvass->base.table, record, copies, &state->hint, take_lodged,
	                           canvass);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->holder || has_stored(member))
			lodge_avoid(state->lodge, member->address);
	}
	return true;
}
