/*
 * The promises order only some pairs of writes, so the checker does not look for one order of them
 * all. It works out when each write was beaten for certain, and no get may return it after that.
 */
#include "history.h"

struct history {
	struct operation *first, *end;
};

bool operation_answered(const struct operation *operation)
{
	return operation->outcome == OUTCOME_OK || operation->outcome == OUTCOME_NOT_FOUND;
}

static bool sets_value(const struct operation *operation, unsigned key)
{
	return operation->key == key &&
	       (operation->kind == REQUEST_PUT || operation->kind == REQUEST_DEL);
}

/* Whether `later` must win over the value that `earlier` wrote or read. */
static bool beats(const struct operation *later, const struct operation *earlier)
{
	if (!sets_value(later, earlier->key) || !operation_answered(later) ||
	    later->begun < earlier->ended)
		return false;
	if (later->author == earlier->author && operation_answered(earlier))
		return true;
	return earlier->kind != REQUEST_GET && later->weather <= WEATHER_CONNECTED;
}

static void find_beaten(struct history history)
{
	for (struct operation *each = history.first; each < history.end; each++)
		each->beaten = NEVER;
	for (struct operation *each = history.first; each < history.end; each++) {
		struct operation *write =
			each->saw ? &history.first[each->saw - history.first] : each;

		if (!sets_value(write, each->key))
			continue;
		for (const struct operation *later = each + 1;
		     later < history.end && later->begun < write->beaten; later++) {
			if (later != write && beats(later, each))
				write->beaten = MIN(write->beaten, later->ended);
		}
	}
}

static bool may_be_absent(struct history history, const struct operation *get)
{
	bool written = false;

	for (const struct operation *each = history.first;
	     each < history.end && each->begun <= get->ended; each++) {
		if (!sets_value(each, get->key))
			continue;
		if (each->kind == REQUEST_DEL && each->beaten > get->begun)
			return true;
		if (operation_answered(each) && each->ended <= get->begun)
			written = true;
	}
	return !written;
}

static const char *check_get(struct history history, const struct operation *get)
{
	const struct operation *saw = get->saw;

	if (get->outcome == OUTCOME_NOT_FOUND) {
		bool promised = get->weather <= WEATHER_CONNECTED;

		return promised && !may_be_absent(history, get) ? "a stored name was not found"
		                                                : NULL;
	}
	if (!saw || saw->kind != REQUEST_PUT || saw->key != get->key || saw->begun > get->ended)
		return "a get returned what nobody had put there";
	if (get->weather == WEATHER_HEALTHY && saw->beaten <= get->begun)
		return "a get missed an acknowledged write";
	return NULL;
}

static const char *check_one(struct history history, const struct operation *operation)
{
	if (operation_answered(operation))
		return operation->kind == REQUEST_GET ? check_get(history, operation) : NULL;
	if (operation->outcome != OUTCOME_UNAVAILABLE)
		return "a sound request was refused";
	if (operation->weather == WEATHER_HEALTHY)
		return "a healthy mesh did not answer";
	if (operation->weather == WEATHER_SPLIT && operation->kind != REQUEST_GET)
		return "one side of a partition did not accept a write";
	return NULL;
}

const char *history_check(struct operation *operations, size_t count,
                          const struct operation **culprit)
{
	struct history history = { operations, operations + count };

	find_beaten(history);
	for (*culprit = history.first; *culprit < history.end; ++*culprit) {
		const char *broken = check_one(history, *culprit);

		if (broken)
			return broken;
	}
	return NULL;
}
