/* The frames of alfred's UNIX socket, and its records as a table holds them. See dcs-alfred(8). */
#ifndef ALFRED_PROTOCOL_H
#define ALFRED_PROTOCOL_H

#include "base/buf.h"
#include "base/cursor.h"
#include "resp/reply.h"

#define FRAME_HEAD 4
#define FRAME_MAX  65527
#define DATA_TYPES 256

enum frame_type {
	FRAME_RECORD = 0,
	FRAME_REQUEST = 2,
	FRAME_ERROR = 4,
	FRAME_ROLE = 5,
	FRAME_INTERFACES = 6,
	FRAME_BATMAN = 7,
	FRAME_STATUS = 8,
	FRAME_SUBSCRIBE = 9,
	FRAME_CHANGE = 10,
};

/* A MAC address in the low 48 bits. */
typedef uint64_t source_t;

struct record {
	uint8_t type;
	source_t source;
	uint8_t version; /* the application's */
	bool changed;    /* in the table: it was written for its value, and not just to live on */
	struct bytes value;
};

/* With its head; 0 until that is there. */
size_t frame_size(struct bytes start);

/* Frames and the items of a status have the same head. */
void frame_write(struct buf *out, uint8_t type, struct bytes body);
void frame_write_record(struct buf *out, uint16_t id, uint16_t sequence,
                        const struct record *record);
void frame_write_error(struct buf *out, uint16_t id);
void frame_write_change(struct buf *out, const struct record *record);

/* From the body of a FRAME_RECORD. */
bool frame_read_record(struct bytes body, struct record *out);

source_t source_read(struct cursor *in);

/* Such as 02:00:00:00:01:01. */
bool source_parse(struct bytes text, source_t *out);

/* TABLE/TYPE/, and TABLE/TYPE/MAC. */
void record_write_prefix(struct buf *out, const char *table, uint8_t type);
void record_write_name(struct buf *out, const char *table, const struct record *record);
void record_write_value(struct buf *out, const struct record *record);

/* From an item of a list, or a change. False if something else has been put in the table. */
bool record_from_item(struct reply item, struct record *out);

#endif
