/* What the replies of many commands have in common. */
#ifndef DAEMON_COMMANDS_ENCODE_H
#define DAEMON_COMMANDS_ENCODE_H

#include "request/request.h"
#include "resp/change.h"
#include "resp/resp.h"

/* Unless the outcome is OUTCOME_OK, writes the error and returns true. */
bool encode_failure(struct buf *out, const struct result *result);

/* The value, nil or the error, as the reply to a GET. */
void encode_value(struct buf *out, const struct request *request, const struct result *result);

void encode_no_table(struct buf *out, struct bytes table);

/* Whether it has ended in anything but "found" or "not found". */
static inline bool result_failed(const struct result *result)
{
	return result->outcome != OUTCOME_OK && result->outcome != OUTCOME_NOT_FOUND;
}

/* "name": TABLE/KEY. */
void encode_name(struct resp_list *fields, struct bytes table, struct bytes key);

/* "value" if it is wanted, "ttl_ms" and "version". */
void encode_item(struct resp_list *fields, const struct item *item, bool with_value);

/* "ttl_ms". */
void encode_ttl_field(struct resp_list *fields, usec_t ttl);

/* "next": the mark of the next page, or nil. */
void encode_next(struct resp_list *fields, const struct result *result);

/* "count", "numbers", "min", "max", "mean" and "sum". */
void encode_summary_fields(struct resp_list *fields, const struct summary *summary);

/* A record of "name" and those. */
void encode_column(struct buf *out, const char *name, const struct summary *summary);

void encode_id(struct resp_list *fields, uint64_t id);
void encode_distance(struct resp_list *fields, uint32_t distance);
void encode_milliseconds(struct resp_list *fields, const char *name, usec_t span);

/* "loss", "tries", "rtt_ms" and "rate", which are nil for NULL. */
void encode_quality(struct resp_list *fields, const struct link_quality *quality);

/* Two fields with these names, which are nil for NULL. */
void encode_position(struct resp_list *fields, const char *latitude, const char *longitude,
                     const struct position *at);

/* Rounded up, so that what has not expired never shows 0. */
static inline int64_t milliseconds_left(usec_t ttl)
{
	return (ttl + MILLISECOND - 1) / MILLISECOND;
}

#endif
