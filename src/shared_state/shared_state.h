/* LibreMesh's shared-state-async, on dcsd: what its parts share. See shared-state-async(1). */
#ifndef SHARED_STATE_SHARED_STATE_H
#define SHARED_STATE_SHARED_STATE_H

#include "output/json_parse.h"
#include "socket/connection.h"

/* An entry is ENTRIES/TYPE/KEY, and a registration TYPES/TYPE. */
#define ENTRIES "shared-state"
#define TYPES   "shared-state-types"

/* The original's: its error codes, or minus those, in one byte. */
#define EXIT_UNKNOWN_TYPE ((enum exit_status)208)
#define EXIT_BAD_INPUT    ((enum exit_status)22)
#define EXIT_BAD_USAGE    ((enum exit_status)234)

/* entry.c */
struct entry {
	char *type, *key;
	json_object *stored; /* with "author" and "data"; NULL if the value is no entry */
};

/* From a name without its table. False if that is not the name of an entry. */
bool entry_read(struct entry *out, struct bytes name, struct bytes value);
void entry_free(struct entry *entry);

/* A new reference; NULL is JSON's null. */
json_object *entry_data(const struct entry *entry);

bool type_is_valid(struct bytes type);

/* strict.c: reads an object. Returns NULL, or what is wrong with the text; `*out` is then NULL. */
const char *strict_parse(json_object **out, struct bytes text);

/* hooks.c: runs the hooks of each type that changes, until it is stopped. */
void hooks_serve(struct connection connection);

#endif
