/*
 * The promises order only some pairs of writes, so the checker does not look for one order of them
 * all. It works out when each write was beaten for certain, and no read may return it after that.
 */
#include "history.h"

#define SOUND ((struct verdict){ 0 })

struct history {
	struct operation *first, *end;
};

static struct verdict broken(const char *promise, const struct operation *victim)
{
	return (struct verdict){ .broken = promise, .victim = victim };
}

bool operation_answered(const struct operation *operation)
{
	return operation->outcome == OUTCOME_OK ||
	       (operation->outcome == OUTCOME_NOT_FOUND && operation->kind != OP_ADD &&
	        operation->kind != OP_PUT);
}

static usec_t tolerance(const struct operation *write)
{
	return TTL_TOLERANCE + write->transit;
}

bool operation_may_be_over(const struct operation *write, usec_t when)
{
	return write->ttl > 0 && write->begun + write->ttl - tolerance(write) <= when;
}

static bool sets_value(const struct operation *operation, unsigned key)
{
	return operation->key == key && (operation->kind == OP_PUT || operation->kind == OP_DEL);
}

/* What was written since may be on the other side. */
static usec_t owed_from(const struct operation *read)
{
	return read->begun - read->split_for;
}

static bool is_owed(const struct operation *write, const struct operation *read)
{
	return operation_answered(write) && write->public <= owed_from(read);
}

/* Whether `later` must win over the value that `earlier` wrote or read. */
static bool beats(const struct operation *later, const struct operation *earlier)
{
	bool gossip = later->public != later->ended;

	if (!sets_value(later, earlier->key) || !operation_answered(later) ||
	    later->begun < earlier->ended)
		return false;
	if (later->author == earlier->author && operation_answered(earlier))
		return true;
	return earlier->kind != OP_GET && later->mesh_state <= MESH_CONNECTED &&
	       (!gossip || earlier->public <= later->begun);
}

static void find_beaten(struct history history)
{
	for (struct operation *each = history.first; each < history.end; each++)
		each->beaten = NEVER;
	for (struct operation *each = history.first; each < history.end; each++) {
		bool got = each->kind == OP_GET && each->saw_count == 1 && each->saw->write;
		struct operation *write =
			got ? &history.first[each->saw->write - history.first] : each;

		if (!sets_value(write, each->key))
			continue;
		for (const struct operation *later = each + 1;
		     later < history.end && later->begun < write->beaten; later++) {
			if (later != write && beats(later, each))
				write->beaten = MIN(write->beaten, later->public);
		}
	}
}

/* A write that shows that the read should have found a value, or NULL. */
static const struct operation *value_owed(struct history history, const struct operation *read,
                                          unsigned key)
{
	const struct operation *owed = NULL;

	for (const struct operation *each = history.first;
	     each < history.end && each->begun <= read->ended; each++) {
		if (!sets_value(each, key))
			continue;
		if ((each->kind == OP_DEL || operation_may_be_over(each, read->ended)) &&
		    each->beaten > owed_from(read))
			return NULL;
		if (is_owed(each, read))
			owed = each;
	}
	return owed;
}

static bool member_is_owed(const struct operation *add, const struct operation *read)
{
	return add->kind == OP_ADD && add->key == read->key && is_owed(add, read) &&
	       !operation_may_be_over(add, read->ended) &&
	       !(add->removal && add->removal->begun <= read->ended);
}

static struct verdict check_life(const struct operation *read, const struct observation *seen)
{
	const struct operation *write = seen->write;

	if (write->ttl == 0)
		return seen->ttl == NEVER ? SOUND : broken("a lasting record is to expire", write);

	usec_t born_by = MIN(write->ended, read->ended);

	if (seen->ttl < write->begun + write->ttl - read->ended - tolerance(write))
		return broken("time to live was cut", write);
	/* A node that has just had its power back may not have met a peer that stayed up. */
	if (read->mesh_state == MESH_HEALTHY &&
	    seen->ttl > born_by + write->ttl + write->ttl_slack - read->begun + tolerance(write))
		return broken("time to live was stretched", write);
	return SOUND;
}

static struct verdict check_observation(const struct operation *read,
                                        const struct observation *seen)
{
	const struct operation *write = seen->write;

	if (!write || write->kind != (read->kind == OP_GATHER ? OP_ADD : OP_PUT) ||
	    (read->kind != OP_LIST && write->key != read->key) || write->begun > read->ended)
		return broken("a read returned what nobody had put there", write);
	for (const struct observation *other = read->saw; other < seen; other++) {
		if (read->kind == OP_GATHER ? other->write == write
		                            : other->write->key == write->key)
			return broken("a read returned something twice", write);
	}
	if (read->mesh_state <= MESH_SLOW && write->beaten <= read->begun)
		return broken("a read missed an acknowledged write", write);
	if (read->mesh_state <= MESH_SLOW && write->removal && is_owed(write->removal, read) &&
	    write->removal->outcome == OUTCOME_OK)
		return broken("a deleted row is back", write);
	return check_life(read, seen);
}

/* Or, unless it is an event or a row, any other value of its name. */
static bool has_seen(const struct operation *read, const struct operation *write)
{
	for (size_t i = 0; i < read->saw_count; i++) {
		const struct operation *seen = read->saw[i].write;

		if (write->kind == OP_ADD ? seen == write : seen->key == write->key)
			return true;
	}
	return false;
}

static struct verdict check_whole(struct history history, const struct operation *read)
{
	uint64_t keys_done = 0;

	for (const struct operation *each = history.first; each < read; each++) {
		if (read->kind == OP_GATHER) {
			if (member_is_owed(each, read) && !has_seen(read, each))
				return broken("an acknowledged event or row is missing", each);
			continue;
		}
		if (!sets_value(each, read->kind == OP_GET ? read->key : each->key) ||
		    keys_done >> each->key & 1)
			continue;
		keys_done |= UINT64_C(1) << each->key;
		if (!has_seen(read, each) && value_owed(history, read, each->key))
			return broken(read->kind == OP_GET ? "a stored name was not found"
			                                   : "a stored name was not listed",
			              value_owed(history, read, each->key));
	}
	return SOUND;
}

static struct verdict check_refusal(const struct operation *operation)
{
	bool writes = !operation_reads(operation);

	if (operation->outcome == OUTCOME_NO_ROOM && operation->short_of_room)
		return SOUND;
	/* A row needs its table's dimensions, which may be on the other side. */
	if ((operation->outcome == OUTCOME_NOT_FOUND || operation->partial) &&
	    (operation->kind == OP_ADD || operation->kind == OP_REMOVE) &&
	    operation->mesh_state >= MESH_SPLIT)
		return SOUND;
	if (operation->outcome != OUTCOME_UNAVAILABLE)
		return broken("a sound request was refused", NULL);
	if (operation->mesh_state == MESH_HEALTHY)
		return broken("a healthy mesh did not answer", NULL);
	if (operation->mesh_state == MESH_SPLIT && writes)
		return broken("one side of a partition did not accept a write", NULL);
	if (operation->mesh_state == MESH_SPLIT && operation->kind == OP_GET && !operation->partial)
		return broken("one side of a partition did not read what it holds", NULL);
	return SOUND;
}

static struct verdict check_one(struct history history, const struct operation *operation)
{
	for (size_t i = 0; i < operation->saw_count; i++) {
		struct verdict verdict = check_observation(operation, &operation->saw[i]);

		if (verdict.broken)
			return verdict;
	}
	if (operation->premature)
		return broken("a write was acknowledged before it was on stable storage", NULL);
	if (!operation_answered(operation))
		return check_refusal(operation);
	if (operation->partial && operation->mesh_state == MESH_HEALTHY)
		return broken("a healthy mesh gave a partial answer", NULL);
	if (operation_reads(operation) && operation->mesh_state <= MESH_SPLIT &&
	    !operation->partial)
		return check_whole(history, operation);
	return SOUND;
}

struct verdict history_check(struct operation *operations, size_t first, size_t count)
{
	struct history history = { operations, operations + count };

	find_beaten(history);
	for (const struct operation *each = operations + first; each < history.end; each++) {
		struct verdict verdict = check_one(history, each);

		verdict.culprit = each;
		if (verdict.broken)
			return verdict;
	}
	return SOUND;
}
