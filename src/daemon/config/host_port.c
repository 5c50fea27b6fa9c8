/* The values of `listen` and `peer`. Names are only checked here; the link resolves them. */
#include <arpa/inet.h>
#include <bsd/string.h>
#include <stdlib.h>

#include "daemon/config/settings.h"
#include "daemon/config/value.h"

#define DIGITS     "0123456789"
#define NAME_CHARS DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-_"

static bool consists_of(const char *text, const char *chars)
{
	return *text && text[strspn(text, chars)] == '\0';
}

static bool is_host(const char *host, bool bracketed)
{
	char number[INET6_ADDRSTRLEN + 1];
	struct in6_addr unused;

	if (!bracketed)
		return consists_of(host, DIGITS ".") ? inet_pton(AF_INET, host, &unused) == 1
		                                     : consists_of(host, NAME_CHARS);
	strlcpy(number, host, MIN(strcspn(host, "%") + 1, sizeof(number)));
	return inet_pton(AF_INET6, number, &unused) == 1;
}

static bool parse_one(struct host_port *out, const char *text, bool listens, struct buf *error)
{
	const char *colon = strrchr(text, ':'), *port = colon ? colon + 1 : text;
	size_t size = colon ? (size_t)(colon - text) : 0;
	bool bracketed = size >= 2 && text[0] == '[' && text[size - 1] == ']';
	unsigned long number = consists_of(port, DIGITS) ? strtoul(port, NULL, 10) : 0;

	if (!bracketed && memchr(text, ':', size))
		return failure(error, "write an IPv6 address in brackets, and then the port, as in "
		                      "[2001:db8::1]:4650");
	if (number == 0 || number > UINT16_MAX)
		return failure(error, "'%.80s' needs a port from 1 to 65535, as in %s:4650", text,
		               listens ? "0.0.0.0" : "hub.example.net");
	snprintf(out->port, sizeof(out->port), "%u", (uint16_t)number);
	if (listens && (size == 0 || (size == 1 && text[0] == '*'))) {
		strlcpy(out->host, "::", sizeof(out->host));
		return true;
	}
	if (size < sizeof(out->host))
		memcpy(out->host, text + bracketed, size - (bracketed ? 2 : 0));
	return is_host(out->host, bracketed) ||
	       failure(error, "'%.80s' needs an IP address or a host's name before the port", text);
}

unsigned host_ports_find(const struct host_ports *list, const struct host_port *name)
{
	unsigned at = 0;

	while (at < list->count && memcmp(&list->each[at], name, sizeof(*name)) != 0)
		at++;
	return at;
}

static bool parse_list(struct host_ports *list, char *value, bool listens, struct buf *error)
{
	while (value) {
		const char *text = strsep(&value, ", \t");
		struct host_port name = { 0 };

		if (!*text)
			continue;
		if (!parse_one(&name, text, listens, error))
			return false;

		unsigned at = host_ports_find(list, &name);

		if (at == HOST_PORTS_MAX)
			return failure(error, "there may be at most %d", HOST_PORTS_MAX);
		list->each[at] = name;
		list->count = MAX(list->count, at + 1);
	}
	return true;
}

bool value_parse_listen(struct field field, char *value, struct buf *error)
{
	return parse_list(field.at, value, true, error);
}

bool value_parse_peers(struct field field, char *value, struct buf *error)
{
	return parse_list(field.at, value, false, error);
}
