#include "wire/replay.h"

#include <string.h>

void replay_init(struct replay *replay, uint32_t floor)
{
	replay->newest = floor;
	memset(replay->seen, 0xff, sizeof(replay->seen));
}

static uint8_t *byte_of(struct replay *replay, uint32_t counter)
{
	return &replay->seen[counter % REPLAY_WINDOW / 8];
}

static uint8_t bit_of(uint32_t counter)
{
	return (uint8_t)(1U << counter % 8);
}

bool replay_accept(struct replay *replay, uint32_t counter)
{
	if (counter > replay->newest) {
		uint32_t fresh = MIN(counter - replay->newest, REPLAY_WINDOW);

		for (uint32_t i = 0; i < fresh; i++)
			*byte_of(replay, counter - i) &= (uint8_t)~bit_of(counter - i);
		replay->newest = counter;
	}
	if (replay->newest - counter >= REPLAY_WINDOW ||
	    *byte_of(replay, counter) & bit_of(counter))
		return false;
	*byte_of(replay, counter) |= bit_of(counter);
	return true;
}
