#include "daemon/commands/args.h"

#include <sodium.h>
#include <strings.h>

#include "base/cursor.h"
#include "base/units.h"

bool arg_is(struct bytes arg, const char *keyword)
{
	return arg.size == strlen(keyword) &&
	       strncasecmp((const char *)arg.data, keyword, arg.size) == 0;
}

struct bytes args_take(struct args *args)
{
	if (args->count == 0)
		return NO_BYTES;
	args->count--;
	return *args->next++;
}

bool args_take_keyword(struct args *args, const char *keyword)
{
	if (args->count == 0 || !arg_is(*args->next, keyword))
		return false;
	args_take(args);
	return true;
}

bool args_take_text(struct args *args, char *out, size_t size)
{
	struct bytes arg = args_take(args);

	if (!arg.data || arg.size >= size || memchr(arg.data, '\0', arg.size))
		return false;
	memcpy(out, arg.data, arg.size);
	out[arg.size] = '\0';
	return true;
}

bool args_take_count(struct args *args, uint64_t *out)
{
	char text[UNITS_TEXT_MAX];

	return args_take_text(args, text, sizeof(text)) && parse_count(text, out);
}

bool args_take_ttl(struct args *args, usec_t unit, usec_t *ttl)
{
	uint64_t count;

	if (!args_take_count(args, &count) || count == 0 || count > (uint64_t)(DURATION_MAX / unit))
		return false;
	*ttl = (usec_t)count * unit;
	return true;
}

bool args_take_expiry(struct args *args, usec_t *ttl)
{
	if (args_take_keyword(args, "ex"))
		return args_take_ttl(args, SECOND, ttl);
	return !args_take_keyword(args, "px") || args_take_ttl(args, MILLISECOND, ttl);
}

bool args_take_hex_pair(struct args *args, const char *ignored, uint64_t *first, uint64_t *second)
{
	struct bytes text = args_take(args);
	uint8_t raw[16];
	size_t size = 0;
	int failed = sodium_hex2bin(raw, sizeof(raw), (const char *)text.data, text.size, ignored,
	                            &size, NULL);
	struct cursor in = cursor_of(bytes_of(raw, size));

	*first = cursor_u64(&in);
	*second = cursor_u64(&in);
	return !failed && !in.failed;
}

bool args_take_hops(struct args *args, struct request *request)
{
	uint64_t hops;

	if (!args_take_count(args, &hops) || hops > REQUEST_HOPS_MAX)
		return false;
	request->hops = (unsigned)hops;
	return true;
}

bool args_take_time(struct args *args, struct node *node, struct timestamp *out)
{
	char text[2 * TIME_TEXT_MAX];
	msec_t ms = 0;
	enum time_form form =
		args_take_text(args, text, sizeof(text)) ? parse_time(text, &ms) : TIME_MALFORMED;

	*out = (struct timestamp){ ms, TIME_SURE };
	if (form == TIME_AGE) {
		*out = node_wall_time(node);
		out->ms -= ms;
	}
	return form != TIME_MALFORMED;
}

bool args_take_at(struct args *args, struct node *node, struct timestamp *out)
{
	bool given = args_take_keyword(args, "at");

	*out = (struct timestamp){ .kind = given ? TIME_NONE : TIME_NOW };
	if (!given || args_take_keyword(args, "none"))
		return true;
	if (!args_take_time(args, node, out))
		return false;
	if (args_take_keyword(args, "unsure"))
		out->kind = TIME_UNSURE;
	return true;
}

bool args_take_page_option(struct args *args, struct request *request)
{
	if (args_take_keyword(args, "from"))
		return args_take_hex_pair(args, NULL, &request->from.major, &request->from.minor);
	return args_take_keyword(args, "limit") && args_take_count(args, &request->limit);
}
