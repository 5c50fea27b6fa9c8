#include "mqtt/echo.h"

#include "base/clock.h"
#include "base/hash.h"

/* One that never came must not swallow an equal message of someone else's for ever. */
#define ECHO_TIME HOUR

static void remove_at(struct echoes *echoes, size_t i)
{
	memmove(&echoes->each[i], &echoes->each[i + 1],
	        (--echoes->count - i) * sizeof(struct echo));
}

void echo_expect(struct echoes *echoes, uint64_t subject, struct bytes content)
{
	if (echoes->count == ECHOES_MAX)
		remove_at(echoes, 0);
	echoes->each[echoes->count++] =
		(struct echo){ subject, hash_bytes(content), clock_now() + ECHO_TIME };
}

/* Returns `count` if there is none. */
static size_t find(struct echoes *echoes, uint64_t subject, struct bytes content)
{
	uint64_t hash = hash_bytes(content);
	size_t i = 0;

	while (echoes->count > 0 && echoes->each[0].until < clock_now())
		remove_at(echoes, 0);
	while (i < echoes->count &&
	       (echoes->each[i].subject != subject || echoes->each[i].content != hash))
		i++;
	return i;
}

bool echo_take(struct echoes *echoes, uint64_t subject, struct bytes content)
{
	size_t i = find(echoes, subject, content);
	bool found = i < echoes->count;

	if (found)
		remove_at(echoes, i);
	return found;
}

bool echo_take_latest(struct echoes *echoes, uint64_t subject, struct bytes content)
{
	size_t match = find(echoes, subject, content);
	bool found = match < echoes->count;

	for (size_t i = match + found; i-- > 0;) {
		if (echoes->each[i].subject == subject)
			remove_at(echoes, i);
	}
	return found;
}

bool echo_is_due(const struct echoes *echoes, uint64_t subject)
{
	for (size_t i = 0; i < echoes->count; i++) {
		if (echoes->each[i].subject == subject && echoes->each[i].until >= clock_now())
			return true;
	}
	return false;
}
