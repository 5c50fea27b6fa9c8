/* The command line. Options may stand anywhere before a `--`. */
#ifndef CTL_ARGUMENTS_H
#define CTL_ARGUMENTS_H

#include "table/options.h"

enum flag {
	FLAG_SOCKET,
	FLAG_JSON,
	FLAG_TIMEOUT,
	FLAG_HELP,
	FLAG_VERSION,
	FLAG_VALUES, /* from here on, only for some commands */
	FLAG_SERIES,
	FLAG_LAST,
	FLAG_FIRST,
	FLAG_FROM,
	FLAG_COUNT,
	FLAG_SUMMARY,
	FLAG_HOPS,
	FLAG_RESUME,
	FLAG_EXPIRY,
	FLAG_LISTEN,
	FLAG_NODE,
	FLAG_ALL,
	FLAG_AT,
	FLAG_SINCE,
	FLAG_UNTIL,
	FLAG_TIMES,
	FLAG_EVERY,
	FLAG_BY,
	FLAG_SORT,
	FLAG_REVERSE,
	FLAG_LIMIT,
	FLAG_FIELD,
	FLAG_LATEST,
	FLAG_EVENTS,
	FLAG_COLUMNS,
	FLAG_SEPARATOR,
	FLAG_DECIMAL,
	FLAG_ENCODING,
	FLAG_SOURCE,
	FLAG_TIME,
	FLAG_ZONE,
	FLAG_DATE_ORDER,
	FLAG_MISSING,
	FLAG_OVERWRITE,
	FLAG_IF_ABSENT,
	FLAG_IF_VERSION,
	FLAG_PENDING,
	FLAG_ROLE,
	FLAG_AUTHORITY,
	FLAG_DIM,
	FLAG_TABLE_OPTIONS, /* then one for each enum table_option */
	FLAG_TTL = FLAG_TABLE_OPTIONS + OPTION_TTL,
	FLAGS = FLAG_TABLE_OPTIONS + OPTION_COUNT,
};

#define FLAG_BIT(flag)     (UINT64_C(1) << (flag))
#define GLOBAL_FLAGS       (FLAG_BIT(FLAG_VALUES) - 1)
#define TABLE_OPTION_FLAGS (FLAG_BIT(FLAGS) - FLAG_BIT(FLAG_DIM))

#define DIM_FLAGS_MAX 16 /* the daemon has the real limit, and names it */

struct arguments {
	const char *flags[FLAGS]; /* each one's value: "" if it takes none, NULL if not given */
	char **words;             /* the rest, ending with NULL */
	size_t count;
	const char *dims[DIM_FLAGS_MAX]; /* every --dim */
	size_t dim_count;
};

/* Reuses `words`, which end with NULL. Fails on an option that no command has. */
void arguments_parse(struct arguments *out, char **words);

/* In milliseconds, or 0 if --ttl is not given. Fails if it is no time. */
uint64_t arguments_ttl(const struct arguments *arguments);

/* The first word, as a table's name. */
struct bytes arguments_table(const struct arguments *arguments);

/* Without its dashes. */
const char *flag_name(enum flag flag);

#endif
