/* Reads each kind of value that a setting may have into its place in struct settings. */
#ifndef DAEMON_SLOT_H
#define DAEMON_SLOT_H

#include "base/buf.h"

/* Where a value goes. */
struct slot {
	void *at;
	size_t size;
};

/* May cut `value` up. False, with what is wrong in `error`, if it is not of the kind. */
typedef bool slot_reader(struct slot slot, char *value, struct buf *error);

slot_reader slot_read_text;       /* char[] */
slot_reader slot_read_name;       /* char[], printable */
slot_reader slot_read_interfaces; /* struct interface_names, added to */
slot_reader slot_read_routing;    /* enum routing */
slot_reader slot_read_switch;     /* bool */
slot_reader slot_read_bytes;      /* uint64_t */
slot_reader slot_read_quota;      /* the same, or QUOTA_AUTO */
slot_reader slot_read_overflow;   /* enum overflow_reach */
slot_reader slot_read_percentage; /* unsigned */
slot_reader slot_read_span;       /* usec_t */
slot_reader slot_read_ethertype;  /* uint16_t */
slot_reader slot_read_level;      /* enum log_level */
slot_reader slot_read_position;   /* struct position_setting */
slot_reader slot_read_area;       /* struct area_setting */

#endif
