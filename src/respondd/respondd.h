/* dcs-respondd: what its parts share. See dcs-respondd(8). */
#ifndef RESPONDD_RESPONDD_H
#define RESPONDD_RESPONDD_H

#include <json.h>

#include "base/timestamp.h"
#include "socket/connection.h"

#define NODE_ID_SIZE 12

/* Every document is written with this life, so what it has left tells its age without a clock. */
#define DOCUMENT_LIFE HOUR
#define DOCUMENT_MAX  (64 * KIB)

enum document {
	NODEINFO,
	STATISTICS,
	NEIGHBOURS,
	DOCUMENTS,
};

extern const char *const document_names[DOCUMENTS];

struct respondd {
	struct connection connection; /* tolerant */
	const char *table;
	usec_t offline_after, forget_after;

	/* From table_prepare(). */
	bool prepared;
	bool guarded; /* a node can write only under its own id */
	char own_id[17];
};

/* respondd or yanic. */
struct remote {
	int fd; /* connected */
	const char *address;
};

/* document.c: documents are kept and sent as raw deflate, as respondd sends them. */
void document_pack(struct buf *out, json_object *document);

/* NULL unless it is a JSON object of at most `limit` bytes, and of values in proportion. */
json_object *document_unpack(struct bytes packed, size_t limit);

/* Follows names with dots between. NULL unless what is there has this type. */
json_object *document_find(json_object *document, const char *path, json_type type);

/* NULL if it is missing, or too long for a name. */
const char *document_text(json_object *document, const char *path);

/* False if it is missing or not finite. */
bool document_number(json_object *document, const char *path, double *out);

/* table.c. False, with the cause logged, if the table cannot be used yet. */
bool table_prepare(struct respondd *respondd);

/* Call it before that. False if dcsd has hung up since the last round; then it connects anew. */
bool table_still_connected(struct respondd *respondd);

/* publish.c: asks the local respondd, and writes TABLE/ID/DOCUMENT. */
struct publisher {
	struct remote source;
	uint64_t hashes[DOCUMENTS];
	usec_t due[DOCUMENTS]; /* even if it has not changed */
};

enum exit_status publish(struct respondd *respondd, struct publisher *publisher);

/*
 * collect.c: brings `nodes` up to date. That has an object for each publisher's id, with its three
 * documents and these, of which times are in milliseconds since 1970:
 */
#define SHOWN_AS   "shown_as" /* its node_id on the map */
#define FIRST_SEEN "firstseen"
#define LAST_SEEN  "lastseen"
#define ONLINE     "online"
#define FRESH      "fresh" /* it has been heard since the last round */

enum exit_status collect(struct respondd *respondd, json_object *nodes, msec_t now);

/* meshviewer.c: adds to each node its MACs, with the time since when it has listed each. */
#define LISTED "listed"

json_object *meshviewer_make(json_object *nodes, msec_t now);

/* yanic.c: sends what is fresh. False, with the cause logged, if a send failed. */
bool yanic_feed(struct remote yanic, json_object *nodes);

#endif
