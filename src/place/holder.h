/* What a node does with a client's read, write or probe, and the form of each. */
#ifndef PLACE_HOLDER_H
#define PLACE_HOLDER_H

#include "place/overflow/filter.h"
#include "place/serve.h"

serve_handler holder_serve_read, holder_serve_write, holder_serve_probe;

/* The name that the body of such a request is about, or ANY_NAME. */
name_hash_t holder_name_in(enum message_type type, struct cursor body);

/* The first byte of the answer to a write. */
enum {
	WROTE_STORED = 1,      /* it has that version, or a higher one */
	WROTE_REPLACED = 2,    /* the version that it had follows */
	WROTE_OVER_VALUE = 4,  /* and that was a live value */
	WROTE_FULL = 8,        /* it has no room; a hint follows */
	WROTE_WAITING = 16,    /* it is to be told once the record is lodged */
	WROTE_OVERTAKEN = 32,  /* its higher version came after this write had begun */
	WROTE_LED_BEFORE = 64, /* it was current, and had none higher, when this first came */
};

/* The first byte of a probe. */
enum {
	PROBE_REPORT = 1,
	PROBE_USAGE = 2,    /* the report is to count the records */
	PROBE_WATCH = 4,    /* a lease follows */
	PROBE_FORECAST = 8, /* and then a view to come */
};

#endif
