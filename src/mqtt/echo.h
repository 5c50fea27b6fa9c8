/* What the bridge has sent to one side, and expects to hear of from there. */
#ifndef MQTT_ECHO_H
#define MQTT_ECHO_H

#include "base/bytes.h"
#include "base/timer.h"

#define ECHOES_MAX 4096

/* The oldest come first, and make room for others. A zeroed one is empty. */
struct echoes {
	struct echo {
		uint64_t subject, content;
		usec_t until;
	} each[ECHOES_MAX];
	size_t count;
};

void echo_expect(struct echoes *echoes, uint64_t subject, struct bytes content);

/* Whether it was expected. It no longer is. */
bool echo_take(struct echoes *echoes, uint64_t subject, struct bytes content);

/* The same for a value, whose earlier states will not be heard of now. */
bool echo_take_latest(struct echoes *echoes, uint64_t subject, struct bytes content);

bool echo_is_due(const struct echoes *echoes, uint64_t subject);

#endif
