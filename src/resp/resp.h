/*
 * Writes the Redis wire protocol, as dcsd-socket(7) specifies it. Everything is written as RESP3,
 * and resp_downgrade() turns that into RESP2. A request is the same in both.
 */
#ifndef RESP_RESP_H
#define RESP_RESP_H

#include "base/buf.h"

#define DEFAULT_SOCKET "/run/dcsd/dcsd.sock"

void resp_ok(struct buf *out);
void resp_simple(struct buf *out, const char *text);
void resp_integer(struct buf *out, int64_t number);
void resp_bulk(struct buf *out, struct bytes bytes);
void resp_verbatim(struct buf *out, struct bytes text);
void resp_nil(struct buf *out);

/* A bulk string, or nil for NULL. */
void resp_text(struct buf *out, const char *text);

/* The text starts with the error's code. It is escaped, so it may quote what a client sent. */
void resp_error(struct buf *out, const char *format, ...) PRINTF_LIKE(2, 3);

/* Headers. `count` values must follow or, for a map, as many pairs. */
void resp_array(struct buf *out, size_t count);
void resp_map(struct buf *out, size_t count);
void resp_push(struct buf *out, size_t count);

/* Appends whole values, which these functions wrote, as RESP2. */
void resp_downgrade(struct buf *out, struct bytes values);

/* An array or a map that counts its own elements. Nothing is valid RESP until resp_list_end(). */
struct resp_list {
	struct buf *out;
	size_t start;
	size_t count;
	bool is_map;
};

struct resp_list resp_list_begin(struct buf *out);
void resp_list_end(struct resp_list *list);

/* Returns the buffer, to which the caller writes exactly one value. */
struct buf *resp_element(struct resp_list *list);

/* The same, but makes the list a map, and writes the field's name first. */
struct buf *resp_field(struct resp_list *list, const char *name);

void resp_field_text(struct resp_list *list, const char *name, const char *text);
void resp_field_count(struct resp_list *list, const char *name, uint64_t count);

/* At most 63 bytes. */
void resp_field_printf(struct resp_list *list, const char *name, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* The table of a name (TABLE/KEY, or a bare key) or of a prefix, and the rest of it. */
struct bytes name_table(struct bytes name);
struct bytes name_key(struct bytes name);

/* Appends TABLE/KEY or, if `bare` and that reads back as the same name, only the key. */
void name_join(struct buf *out, struct bytes table, struct bytes key, bool bare);

#endif
