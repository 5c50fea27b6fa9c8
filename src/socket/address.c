#include "socket/address.h"

#include "base/memory.h"
#include "base/units.h"
#include "output/console.h"

struct addrinfo *address_resolve(const char *option, const char *text, int type, int flags)
{
	const char *colon = strrchr(text, ':');
	uint64_t port;

	if (!colon || !parse_count(colon + 1, &port) || port == 0 || port > UINT16_MAX)
		fail(EXIT_USAGE, "--%s needs ADDRESS:PORT, such as 127.0.0.1:9650, not '%s'",
		     option, text);

	size_t brackets = text[0] == '[' && colon[-1] == ']';
	char *host = mem_copy(text + brackets, (size_t)(colon - text) - 2 * brackets);
	struct addrinfo hints = { .ai_flags = flags, .ai_socktype = type }, *found;
	int error = getaddrinfo(*host ? host : NULL, colon + 1, &hints, &found);

	free(host);
	if (error != 0)
		fail(EXIT_USAGE, "cannot %s %s: %s", flags & AI_PASSIVE ? "listen on" : "find",
		     text, gai_strerror(error));
	return found;
}
