/* Commands that read or write one name. */
#include <sodium.h>

#include "base/units.h"
#include "daemon/answer.h"
#include "daemon/command.h"

#define BAD_TTL "invalid expire time: it must be a whole number above 0, and within 100 years"

static void submit_get(struct call *call, struct words words, bool with_value, call_answer *answer)
{
	struct request request = {
		.kind = REQUEST_GET,
		.name = words_take(&words),
		.names_only = !with_value,
	};

	call_submit(call, &request, answer);
}

static void answer_get(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (result->outcome == OUTCOME_NOT_FOUND)
		resp_nil(out);
	else if (!answer_failure(out, result))
		resp_bulk(out, result->items[0].value);
}

void cmd_get(struct call *call, struct words words)
{
	submit_get(call, words, true, answer_get);
}

static void answer_time_left(struct buf *out, const struct result *result, usec_t unit)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		resp_integer(out, -2);
	} else if (!answer_failure(out, result)) {
		usec_t ttl = result->items[0].ttl;

		resp_integer(out, ttl == NEVER ? -1 : (ttl + unit / 2) / unit);
	}
}

static void answer_ttl(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	answer_time_left(out, result, SECOND);
}

void cmd_ttl(struct call *call, struct words words)
{
	submit_get(call, words, false, answer_ttl);
}

static void answer_pttl(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	answer_time_left(out, result, MILLISECOND);
}

void cmd_pttl(struct call *call, struct words words)
{
	submit_get(call, words, false, answer_pttl);
}

static void answer_type(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (result_failed(result))
		answer_failure(out, result);
	else
		resp_simple(out, result->outcome == OUTCOME_OK ? "string" : "none");
}

void cmd_type(struct call *call, struct words words)
{
	submit_get(call, words, false, answer_type);
}

/* The name and, for a get, what it holds. */
static void answer_fields(struct buf *out, const struct request *request,
                          const struct result *result)
{
	if (result->outcome == OUTCOME_NOT_FOUND) {
		resp_error(out, "NOTFOUND '%.*s' has no value", (int)request->name.size,
		           (const char *)request->name.data);
		return;
	}
	if (answer_failure(out, result))
		return;

	struct resp_list fields = resp_list_begin(out);

	answer_name(&fields, name_table(request->name), name_key(request->name));
	if (request->kind == REQUEST_GET)
		answer_item(&fields, &result->items[0], true);
	resp_list_end(&fields);
}

void cmd_dcs_get(struct call *call, struct words words)
{
	struct request request = { .kind = REQUEST_GET, .name = words_take(&words) };

	if (words.count == 0 || (take_hops(&words, &request) && words.count == 0))
		call_submit(call, &request, answer_fields);
	else
		call_fail(call, "syntax error: use DCS.GET NAME [HOPS N], with N from 0 to 8");
}

bool take_ttl(struct words *words, usec_t unit, usec_t *ttl)
{
	uint64_t count;

	if (!words_take_count(words, &count) || count == 0 ||
	    count > (uint64_t)(DURATION_MAX / unit))
		return false;
	*ttl = (usec_t)count * unit;
	return true;
}

static const char *why_not(struct bytes option)
{
	if (word_is(option, "nx") || word_is(option, "xx") || word_is(option, "get") ||
	    word_is(option, "keepttl"))
		return "NX, XX, GET and KEEPTTL are not supported: both sides of a split mesh "
		       "accept writes, so a write cannot depend on what was there";
	if (word_is(option, "exat") || word_is(option, "pxat"))
		return "EXAT and PXAT are not supported: nodes share no wall clock; use EX or PX";
	return "syntax error: only one EX SECONDS or PX MILLISECONDS may follow the value";
}

/* As answer_item() writes it. Clocks jump to what they see, so no mesh may be absurdly old. */
static bool take_version(struct words *words, struct version *out)
{
	struct bytes text = words_take(words);
	uint8_t raw[16];
	size_t size = 0;

	if (sodium_hex2bin(raw, sizeof(raw), (const char *)text.data, text.size, "-", &size,
	                   NULL) != 0)
		return false;

	struct cursor in = cursor_of(bytes_of(raw, size));

	out->clock = cursor_u64(&in);
	out->node = cursor_u64(&in);
	return !in.failed && out->clock > 0 && out->clock <= DURATION_MAX;
}

/* Reads NAME VALUE [EX SECONDS | PX MILLISECONDS] and, for an event, [VERSION VERSION]. */
static void submit_write(struct call *call, struct words words, enum request_kind kind,
                         call_answer *answer)
{
	struct request request = { .kind = kind };
	usec_t unit = 0;

	request.name = words_take(&words);
	request.value = words_take(&words);
	if (words_take_keyword(&words, "ex"))
		unit = SECOND;
	else if (words_take_keyword(&words, "px"))
		unit = MILLISECOND;

	if (unit > 0 && !take_ttl(&words, unit, &request.ttl))
		call_fail(call, BAD_TTL);
	else if (kind == REQUEST_ADD && words_take_keyword(&words, "version") &&
	         !take_version(&words, &request.version))
		call_fail(call, "invalid version: it must be one that DCS.EVENTS gave");
	else if (words.count > 0)
		call_fail(call, "%s", why_not(words_take(&words)));
	else
		call_submit(call, &request, answer);
}

static void answer_set(struct buf *out, const struct request *request, const struct result *result)
{
	(void)request;
	if (!answer_failure(out, result))
		resp_ok(out);
}

void cmd_set(struct call *call, struct words words)
{
	submit_write(call, words, REQUEST_PUT, answer_set);
}

void cmd_dcs_add(struct call *call, struct words words)
{
	submit_write(call, words, REQUEST_ADD, answer_fields);
}

static void submit_expiring(struct call *call, struct words words, usec_t unit)
{
	struct request request = { .kind = REQUEST_PUT, .name = words_take(&words) };

	if (!take_ttl(&words, unit, &request.ttl)) {
		call_fail(call, BAD_TTL);
		return;
	}
	request.value = words_take(&words);
	call_submit(call, &request, answer_set);
}

void cmd_setex(struct call *call, struct words words)
{
	submit_expiring(call, words, SECOND);
}

void cmd_psetex(struct call *call, struct words words)
{
	submit_expiring(call, words, MILLISECOND);
}
