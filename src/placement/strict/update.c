/* What each request makes of a name's record. The texts about numbers are Redis's. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/units.h"
#include "placement/strict/internal.h"
#include "table/guard.h"

#define REAL_TEXT_MAX 64

static bool holds(const struct update *update, const struct record *before)
{
	bool present = before->kind == RECORD_VALUE;

	switch (update->condition) {
	case IF_ABSENT:
		return !present;
	case IF_PRESENT:
		return present;
	case IF_UNWRITTEN:
		return before->version.clock == 0;
	case IF_VERSION:
		return present && version_compare(before->version, update->version) == 0;
	case IF_EQUAL:
		return present && bytes_equal(before->value, update->value);
	case IF_UNEQUAL:
		return !present || !bytes_equal(before->value, update->value);
	default:
		return true;
	}
}

static const char *add_integer(struct bytes value, int64_t by, struct buf *sum)
{
	int64_t number;

	if (!parse_integer(value, &number))
		return REASON_NO_INTEGER;
	if (__builtin_add_overflow(number, by, &number))
		return "increment or decrement would overflow";
	buf_printf(sum, "%" PRId64, number);
	return NULL;
}

static bool parse_real(struct bytes value, long double *number)
{
	char text[REAL_TEXT_MAX] = { 0 }, *end;

	if (value.size == 0 || value.size >= sizeof(text) || value.data[0] <= ' ')
		return false;
	bytes_copy(text, value);
	*number = strtold(text, &end);
	return end == text + value.size && !isnan(*number);
}

static const char *add_real(struct bytes value, struct bytes by, struct buf *sum)
{
	long double a, b;

	if (!parse_real(value, &a) || !parse_real(by, &b))
		return "value is not a valid float";
	if (!isfinite(a + b))
		return "increment would produce NaN or Infinity";
	buf_printf(sum, "%.*Lg", MIN(LDBL_DIG, 17), a + b);
	return NULL;
}

static usec_t ttl_for(const struct job *job)
{
	usec_t standard = (usec_t)table_option(job_table(job), OPTION_TTL) * MILLISECOND;

	return ttl_stretch(job->request.ttl ? job->request.ttl : standard ? standard : NEVER);
}

static bool end_as(struct result *result, enum outcome outcome, const char *reason)
{
	result->outcome = outcome;
	result->reason = reason;
	return false;
}

/*
 * The version stays, so that the owner of a lock can renew it and keep its token. In a guarded
 * table it cannot, or the renewal would look like a replay of the write.
 */
static bool set_ttl(const struct job *job, const struct record *before, struct record *after)
{
	struct version write = after->version;

	*after = *before;
	if (table_is_guarded(job_table(job)))
		after->version = write;
	after->ttl = ttl_for(job);
	return before->ttl != NEVER || after->ttl != NEVER;
}

bool update_apply(struct job *job, const struct record *before, struct record *after,
                  struct buf *space, struct result *result)
{
	const struct request *request = &job->request;
	const struct update *update = &request->update;
	bool present = before->kind == RECORD_VALUE;
	bool deletes = request->kind == REQUEST_DEL || update->action == UPDATE_DELETE;
	bool puts = request->kind == REQUEST_PUT || request->kind == REQUEST_UPDATE;
	struct bytes number = present ? before->value : bytes_of_string("0");
	struct version version = after->version;
	const char *problem = NULL;

	if (!holds(update, before))
		return end_as(result, OUTCOME_UNMET, "the condition did not hold");
	if (!present && (deletes || !puts))
		return end_as(result, OUTCOME_NOT_FOUND, "there is no such value");
	if (!deletes && !puts)
		return request->kind == REQUEST_SET_TTL && set_ttl(job, before, after);
	*after = job_record(job);
	after->version = version;
	if (deletes) {
		after->kind = RECORD_DELETED;
		after->ttl = NEVER;
		after->key = after->value = NO_BYTES;
		return true;
	}
	after->ttl = present && update->keeps_ttl ? TTL_KEPT : ttl_for(job);
	if (update->action == UPDATE_PUT)
		return true;
	if (update->action == UPDATE_ADD_INTEGER)
		problem = add_integer(number, update->increment, space);
	else
		problem = add_real(number, request->value, space);
	after->value = buf_bytes(space);
	return !problem || end_as(result, OUTCOME_INVALID, problem);
}
