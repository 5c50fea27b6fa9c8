/*
 * Scans the command lines of all the programs. Options are `--name VALUE`, `--name=VALUE` or
 * `-x VALUE`, and may stand anywhere before a `--`. Words such as -5 and - are not options.
 */
#ifndef BASE_CMDLINE_H
#define BASE_CMDLINE_H

#include "base/buf.h"

struct cmdline_option {
	const char *name;  /* NULL if it has only a letter */
	const char *needs; /* such as "a value"; NULL if it takes none */
	char letter;
	bool optional; /* its value may be missing, and is never a word like an option */
};

/* Start with the first four set. */
struct cmdline {
	char *const *words; /* ending with NULL */
	const struct cmdline_option *options;
	size_t count;
	const char *advice; /* for an unknown option that is like none */
	/* Names are compared as those of settings, and a value may follow its letter: -ieth0. */
	bool settings;

	char *value; /* the operand, or the option's value or NULL; it points into `words` */
	bool options_ended;
};

enum {
	CMDLINE_END = -1,
	CMDLINE_OPERAND = -2,
	CMDLINE_ERROR = -3, /* explained in `error`; scanning can go on */
};

/* The index of the next option, or one of the above. */
int cmdline_next(struct cmdline *line, struct buf *error);

/* "State_Dir" and "statedir" are both "state-dir". */
bool setting_name_matches(const char *typed, const char *name);

#endif
