/* Splitting and checking the names that clients give. */
#ifndef REQUEST_NAME_H
#define REQUEST_NAME_H

#include "table/options.h"

enum name_form {
	NAME_NONE,
	NAME_KEY,      /* TABLE/KEY */
	NAME_PREFIX,   /* the same, but the key may be empty */
	NAME_TABLE,    /* a user's table */
	NAME_ANY_TABLE /* or the meta table */
};

struct name {
	char table[TABLE_NAME_MAX + 1];
	struct bytes key; /* points into the text */
};

/* Returns what is wrong with it, or NULL. */
const char *name_parse(struct name *name, struct bytes text, enum name_form form);

#endif
