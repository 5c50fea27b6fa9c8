#include "daemon/config/value.h"

#include <bsd/string.h>
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/escape.h"
#include "base/suggest.h"
#include "base/units.h"
#include "daemon/config/settings.h"
#include "store/store.h"

#define ETHERTYPE_MIN 0x0600 /* below it the field is a length */

/* The index of `value` among `words`, which end with NULL, or -1. */
static int choose(const char *value, const char *const *words, const char *advice,
                  struct buf *error)
{
	struct suggestion suggestion = { .typed = value };

	for (int i = 0; words[i]; i++) {
		if (strcasecmp(value, words[i]) == 0)
			return i;
		suggestion_consider(&suggestion, words[i]);
	}
	buf_printf(error, "'%s' is not a choice", value);
	suggestion_append(&suggestion, "", advice, error);
	return -1;
}

bool value_parse_text(struct field field, char *value, struct buf *error)
{
	return strlcpy(field.at, value, field.size) < field.size ||
	       failure(error, "it is longer than %zu bytes", field.size - 1);
}

bool value_parse_name(struct field field, char *value, struct buf *error)
{
	char shown[ESCAPED_SIZE(NODE_NAME_MAX)];

	if (!value_parse_text(field, value, error))
		return false;
	return strcmp(escape(shown, sizeof(shown), bytes_of_string(value)), value) == 0 ||
	       failure(error, "'%s' is not printable UTF-8; save the file as UTF-8", shown);
}

/* It is not quoted, for it may be the secret. */
bool value_parse_authority(struct field field, char *value, struct buf *error)
{
	struct identity identity;

	if (!identity_parse(&identity, value) ||
	    identity.id_prefix != identity_of_key(&identity.key).id_prefix)
		return failure(error, "it must be the public key that 'dcsctl authority create' "
		                      "printed, and not the file or its secret");
	*(struct authority_setting *)field.at = (struct authority_setting){ true, identity.key };
	return true;
}

/* Takes NAME or NAME:KIND. */
static bool add_interface(struct interface_names *list, char *text, struct buf *error)
{
	static const char *const kinds[] = { "auto", "direct", "routed", NULL };
	const char *name = strsep(&text, ":");
	int kind = text ? choose(text, kinds, "after the colon, use auto, direct or routed", error)
	                : LINK_AUTO;
	unsigned at = 0;

	if (kind < 0)
		return false;
	if (!*name || strlen(name) > LINK_NAME_MAX || strchr(name, '/'))
		return failure(error, "'%s' cannot be an interface's name; 'ip link' lists them",
		               name);
	while (at < list->count && strcmp(list->names[at], name) != 0)
		at++;
	if (at == LINKS_MAX)
		return failure(error, "there may be at most %d", LINKS_MAX);
	strlcpy(list->names[at], name, sizeof(list->names[0]));
	list->kinds[at] = (enum link_kind)kind;
	list->count = MAX(list->count, at + 1);
	return true;
}

bool value_parse_interfaces(struct field field, char *value, struct buf *error)
{
	while (value) {
		char *name = strsep(&value, ", \t");

		if (*name && !add_interface(field.at, name, error))
			return false;
	}
	return true;
}

bool value_parse_routing(struct field field, char *value, struct buf *error)
{
	static const char *const words[] = { "hop", "geo", "cord", NULL };
	int choice = choose(value, words, "use hop, geo or cord", error);

	return choice >= 0 && route_parse_routing(words[choice], field.at);
}

bool value_parse_switch(struct field field, char *value, struct buf *error)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off",
		                             "on", "0",   "1",     NULL };
	int choice = choose(value, words, "use yes or no", error);

	*(bool *)field.at = choice % 2 == 1;
	return choice >= 0;
}

bool value_parse_size(struct field field, char *value, struct buf *error)
{
	return parse_size(value, field.at) ||
	       failure(error, "'%s' is not a size such as 64K, 1.5M or 2G", value);
}

bool value_parse_quota(struct field field, char *value, struct buf *error)
{
	*(uint64_t *)field.at = QUOTA_AUTO;
	return strcasecmp(value, "auto") == 0 || value_parse_size(field, value, error);
}

bool value_parse_overflow(struct field field, char *value, struct buf *error)
{
	static const char *const words[] = {
		[OVERFLOW_RING] = "ring", [OVERFLOW_LINE] = "line", [OVERFLOW_OFF] = "off", NULL
	};
	int choice = choose(value, words, "use ring, line or off", error);

	if (choice >= 0)
		*(enum overflow_reach *)field.at = (enum overflow_reach)choice;
	return choice >= 0;
}

bool value_parse_percentage(struct field field, char *value, struct buf *error)
{
	char *end;
	unsigned long number = strtoul(value, &end, 10);

	end += strspn(end, " ");
	if (!isdigit((unsigned char)*value) || number > 100 || end[*end == '%'])
		return failure(error, "'%s' is not a whole percentage from 0 to 100", value);
	*(unsigned *)field.at = (unsigned)number;
	return true;
}

bool value_parse_duration(struct field field, char *value, struct buf *error)
{
	return parse_duration(value, field.at) ||
	       failure(error, "'%s' is not a time such as 0, 30s or 5m", value);
}

bool value_parse_ethertype(struct field field, char *value, struct buf *error)
{
	char *end;
	unsigned long number = strtoul(value, &end, 16);

	/* Without the 0x, "8800" could be either base. */
	if (strncasecmp(value, "0x", 2) != 0 || *end || number < ETHERTYPE_MIN ||
	    number > UINT16_MAX)
		return failure(error, "'%s' is not a number from 0x0600 to 0xffff, with its 0x",
		               value);
	*(uint16_t *)field.at = (uint16_t)number;
	return true;
}

bool value_parse_level(struct field field, char *value, struct buf *error)
{
	static const char *const words[] = { "error", "warning", "info", "debug", NULL };
	int choice = choose(value, words, "use error, warning, info or debug", error);

	if (choice >= 0)
		*(enum log_level *)field.at = (enum log_level)choice;
	return choice >= 0;
}

bool value_parse_position(struct field field, char *value, struct buf *error)
{
	struct position_setting *position = field.at;

	position->source = strncasecmp(value, "gpsd", 4) == 0 ? POSITION_GPSD : POSITION_FIXED;
	if (position->source == POSITION_GPSD) {
		if (gpsd_parse_address(value + 4, &position->gpsd))
			return true;
		return failure(error, "'%s' is not gpsd, gpsd:PORT or gpsd://IP-ADDRESS:PORT",
		               value);
	}
	if (coordinates_parse(value, &position->at, 1, error))
		return true;
	if (!strpbrk(value, "0123456789/"))
		buf_printf(error, ", nor 'gpsd'");
	return false;
}

bool value_parse_area(struct field field, char *value, struct buf *error)
{
	struct area_setting *area = field.at;
	struct position corners[2];

	if (!coordinates_parse(value, corners, COUNT_OF(corners), error))
		return false;
	*area = (struct area_setting){ true, area_between(corners[0], corners[1]) };
	if (corners[0].latitude != corners[1].latitude &&
	    corners[0].longitude != corners[1].longitude)
		return true;
	return failure(error, "'%s' encloses nothing; give two opposite corners", value);
}
