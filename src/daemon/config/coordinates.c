/*
 * The text is first rewritten in a plain alphabet: digits, the signs .,-'" and the letters NSEW,
 * with a space for all that only separates. Then it is read as a row of angles.
 */
#include "daemon/config/coordinates.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define ANGLES_MAX  (2 * COORDINATES_MAX)
#define HEMISPHERES "NSEW"

#define NOT_UNDERSTOOD "is not a latitude and a longitude, such as 53.0793, 8.8017"
#define NOT_CORNERS    "is not two opposite corners, such as 53.01,8.48 53.23,8.99"

struct angle {
	double degrees;
	char hemisphere; /* or 0 */
};

struct reader {
	const char *at;
	bool decimal_commas;
	bool lettered, letters_lead;
};

/* Where one starts another, the longer comes first. A label acts as a leading letter. */
static const struct spelling {
	const char *typed, *plain;
} spellings[] = {
	{ "latitude", "N" }, { "lat", "N" },     { "longitude", "E" }, { "long", "E" },
	{ "lon", "E" },      { "lng", "E" },     { "north", "N" },     { "south", "S" },
	{ "east", "E" },     { "west", "W" },    { "n", "N" },         { "s", "S" },
	{ "e", "E" },        { "w", "W" },       { "deg", " " },       { "to", " " },
	{ "..", " " },       { "''", "\"" },     { "\u00b0", " " },    { "\u00ba", " " },
	{ "\u02da", " " },   { "\u00a0", " " },  { "\u2009", " " },    { "\u202f", " " },
	{ "\u200e", "" },    { "\ufeff", "" },   { "\u2212", "-" },    { "\u2013", "-" },
	{ "\u2032", "'" },   { "\u2019", "'" },  { "\u00b4", "'" },    { "\u2033", "\"" },
	{ "\u201d", "\"" },  { "\uff0c", ", " },
};

/* What comes before the latitude in a link. A marker counts for more than the map's centre. */
static const char *const link_keys[] = { "mlat=", "!3d", "geo:", "query=", "?q=", "&q=",
	                                 "ll=",   "cp=", "/@",   "map=",   "lat=" };

static bool make_plain(const char *text, struct buf *out)
{
	buf_printf(out, "%s", "");
	while (*text) {
		const struct spelling *known = spellings, *end = known + COUNT_OF(spellings);

		while (known < end && strncasecmp(text, known->typed, strlen(known->typed)) != 0)
			known++;
		if (known < end)
			buf_printf(out, "%s", known->plain);
		else if (strchr("0123456789.,-'\"", *text))
			buf_printf(out, "%c", *text);
		else if (strchr(" \t\n;/+=:()", *text))
			buf_printf(out, " ");
		else
			return false;
		text += known < end ? strlen(known->typed) : 1;
	}
	return true;
}

static const char *past_spaces(const char *text)
{
	return text + strspn(text, " ");
}

static char take_one_of(struct reader *in, const char *set)
{
	const char *next = past_spaces(in->at);

	if (!*next || !strchr(set, *next))
		return 0;
	in->at = next + 1;
	return *next;
}

static bool take_number(struct reader *in, double *value, bool *whole)
{
	const char *at = past_spaces(in->at);
	double scale = 1;

	if (!isdigit((unsigned char)*at))
		return false;
	for (*value = 0; isdigit((unsigned char)*at); at++)
		*value = *value * 10 + (*at - '0');
	*whole = *at != (in->decimal_commas ? ',' : '.') || !isdigit((unsigned char)at[1]);
	for (at += !*whole; isdigit((unsigned char)*at); at++) {
		scale /= 10;
		*value += scale * (*at - '0');
	}
	in->at = at;
	return *at != '.';
}

/* Minutes or seconds. Without letters to part the angles, only its mark shows one to be such. */
static bool take_sixtieths(struct reader *in, const char *mark, double *value, bool *whole)
{
	struct reader ahead = *in;

	if (!take_number(&ahead, value, whole) || *value >= 60 ||
	    (!take_one_of(&ahead, mark) && !in->lettered))
		return false;
	*in = ahead;
	return true;
}

static bool take_angle(struct reader *in, struct angle *out)
{
	double part;
	bool whole;

	if (in->letters_lead)
		out->hemisphere = take_one_of(in, HEMISPHERES);

	bool negative = take_one_of(in, "-");

	/* In "53,8,12" either comma may be the decimal one. */
	if (!take_number(in, &out->degrees, &whole) ||
	    (in->decimal_commas && whole && !in->lettered && !strchr(in->at, '\'')))
		return false;
	if (whole && take_sixtieths(in, "'", &part, &whole)) {
		out->degrees += part / 60;
		if (whole && take_sixtieths(in, "\"", &part, &whole))
			out->degrees += part / 3600;
	}
	if (!in->letters_lead)
		out->hemisphere = take_one_of(in, HEMISPHERES);

	bool reversed = out->hemisphere == 'S' || out->hemisphere == 'W';

	if (negative || reversed)
		out->degrees = -out->degrees;
	return !(negative && reversed) && in->lettered == (out->hemisphere != 0);
}

static bool read_angles(const char *plain, bool decimal_commas, struct angle *out, size_t count)
{
	struct reader in = { .at = plain,
		             .decimal_commas = decimal_commas,
		             .lettered = strpbrk(plain, HEMISPHERES) != NULL,
		             .letters_lead = strspn(past_spaces(plain), HEMISPHERES) > 0 };

	for (size_t i = 0; i < count; i++) {
		if (!take_angle(&in, &out[i]))
			return false;
		take_one_of(&in, ",");
	}
	return !*past_spaces(in.at);
}

static bool is_longitude(struct angle angle)
{
	return angle.hemisphere == 'E' || angle.hemisphere == 'W';
}

/* These return what is wrong, or NULL. */
static const char *pair_up(struct angle first, struct angle second, struct position *out)
{
	if (first.hemisphere && is_longitude(first) == is_longitude(second))
		return "needs one of N and S, and one of E and W";

	double latitude = is_longitude(first) ? second.degrees : first.degrees;
	double longitude = is_longitude(first) ? first.degrees : second.degrees;

	if (!(latitude >= -90 && latitude <= 90))
		return "has a latitude beyond 90 degrees; the latitude comes first";
	if (!(longitude >= -180 && longitude <= 180))
		return "has a longitude beyond 180 degrees";
	*out = position_of(latitude, longitude);
	return NULL;
}

static const char *read_text(const char *text, struct position *out, size_t count)
{
	struct angle angles[ANGLES_MAX] = { 0 };
	struct buf plain = { 0 };
	bool good = make_plain(text, &plain) &&
	            (read_angles((const char *)plain.data, false, angles, 2 * count) ||
	             read_angles((const char *)plain.data, true, angles, 2 * count));
	const char *problem = good ? NULL : count == 1 ? NOT_UNDERSTOOD : NOT_CORNERS;

	buf_free(&plain);
	if (*text == '[')
		return "may have the longitude first, as GeoJSON does; write LATITUDE, LONGITUDE";
	if (!good && strchr("Oo", text[strlen(text) - 1]))
		return "has an O, which is east in some languages and west in others; use E or W";
	for (size_t i = 0; i < count && !problem; i++)
		problem = pair_up(angles[2 * i], angles[2 * i + 1], &out[i]);
	return problem;
}

static bool take_decimal(const char **at, struct angle *out)
{
	char *end;

	out->degrees = strtod(*at, &end);

	bool found = end != *at;

	*at = end;
	return found;
}

static bool take_link_separator(const char **at)
{
	static const char *const separators[] = { "&mlon=", "&lon=", "&lng=", "!4d", "%2C",
		                                  "%7E",    ",",     "~",     "/" };

	for (size_t i = 0; i < COUNT_OF(separators); i++) {
		if (strncasecmp(*at, separators[i], strlen(separators[i])) == 0) {
			*at += strlen(separators[i]);
			return true;
		}
	}
	return false;
}

static const char *read_link(const char *link, struct position *out)
{
	if (strcasestr(link, "yandex."))
		return "has the longitude first; copy the coordinates themselves";
	for (size_t i = 0; i < COUNT_OF(link_keys); i++) {
		const char *at = strcasestr(link, link_keys[i]);
		struct angle zoom, latitude = { 0 }, longitude = { 0 };

		if (!at)
			continue;
		at += strlen(link_keys[i]);
		if (strcmp(link_keys[i], "map=") == 0 &&
		    !(take_decimal(&at, &zoom) && take_link_separator(&at)))
			continue;
		/* Android writes geo:0,0?q=LATITUDE,LONGITUDE. */
		if (strncmp(at, "0,0?", 4) != 0 && take_decimal(&at, &latitude) &&
		    take_link_separator(&at) && take_decimal(&at, &longitude))
			return pair_up(latitude, longitude, out);
	}
	return "is a link with no coordinates in it; open it, and copy them from the map";
}

bool coordinates_parse(const char *text, struct position *out, size_t count, struct buf *error)
{
	bool link = count == 1 && (strstr(text, "://") || strncasecmp(text, "geo:", 4) == 0);
	const char *problem = !*text ? NOT_UNDERSTOOD
	                      : link ? read_link(text, out)
	                             : read_text(text, out, count);

	return !problem || failure(error, "'%s' %s", text, problem);
}

static int32_t rounded(double degrees)
{
	return (int32_t)(degrees * MICRODEGREES + (degrees < 0 ? -0.5 : 0.5));
}

struct position position_of(double latitude, double longitude)
{
	return (struct position){ rounded(latitude), rounded(longitude) };
}

struct area area_between(struct position a, struct position b)
{
	bool a_is_west =
		a.longitude <= b.longitude || a.longitude - b.longitude > 180 * MICRODEGREES;

	return (struct area){
		.south_west = { MIN(a.latitude, b.latitude),
		                a_is_west ? a.longitude : b.longitude },
		.north_east = { MAX(a.latitude, b.latitude),
		                a_is_west ? b.longitude : a.longitude },
	};
}

char *format_degrees(char out[DEGREES_TEXT_MAX], int32_t microdegrees)
{
	snprintf(out, DEGREES_TEXT_MAX, "%s%d.%06d", microdegrees < 0 ? "-" : "",
	         abs(microdegrees / MICRODEGREES), abs(microdegrees % MICRODEGREES));
	return out;
}
