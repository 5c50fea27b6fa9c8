/* What an operator can choose about a table, and the words for it. */
#ifndef TABLE_OPTIONS_H
#define TABLE_OPTIONS_H

#include "base/buf.h"
#include "base/timer.h"

#define TABLE_NAME_MAX 64
#define DEFAULT_TABLE  "default"
#define META_TABLE     ".meta" /* built in; it can be shown and rotated, and nothing else */

#define COPIES_MAX   16
#define REPLICAS_MAX 64
#define SHARDS_MAX   256   /* unless the placement allows more, */
#define SHARDS_LIMIT 16384 /* up to this */
#define DEPTH_MAX    3
#define CACHE_MAX    4096

/* The numbers of these enums are on the wire. */
enum table_option {
	OPTION_PLACEMENT,
	OPTION_COPIES,
	OPTION_SHARDS,
	OPTION_STORAGE,
	OPTION_TTL,            /* milliseconds, for writes that name none; 0 is for ever */
	OPTION_KEEP,           /* events in each series; 0 is all */
	OPTION_EPOCH_MESSAGES, /* 0 swaps when a swap pays for itself */
	OPTION_REPLICAS,       /* 0 leaves the count to the placement */
	OPTION_DEPTH,          /* of the mirrors of a shard's point */
	OPTION_CACHE,          /* items that each node keeps */
	OPTION_REBALANCE,
	OPTION_DENSITY,
	OPTION_CONSISTENCY,
	OPTION_WRITERS, /* enum writers */
	OPTION_COUNT,
};

enum storage_kind {
	STORAGE_DISK,
	STORAGE_MEMORY,
};

enum rebalance_kind {
	REBALANCE_AUTO,
	REBALANCE_MANUAL,
};

enum density_kind {
	DENSITY_AWARE,
	DENSITY_IGNORE,
};

enum consistency {
	CONSISTENCY_EVENTUAL,
	CONSISTENCY_STRICT,
};

#define DIMENSIONS_TEXT_MAX 512

/* A zeroed one names no option. */
struct table_options {
	unsigned given; /* 1 << option */
	uint64_t value[OPTION_COUNT];
	char dimensions[DIMENSIONS_TEXT_MAX]; /* as space_parse() reads them */
};

static inline bool options_are_strict(const struct table_options *options)
{
	return options->value[OPTION_CONSISTENCY] == CONSISTENCY_STRICT;
}

struct shard_report;

/* What a placement adds to the options and to the words for them. */
struct placement_spec {
	unsigned own_options; /* 1 << option, for those that no other placement has */
	bool many_shards;     /* more than SHARDS_MAX */
	bool has_dimensions;
	bool strict;

	/* Why such a table cannot have these options, or NULL. The hook may be NULL too. */
	const char *(*refuse)(const struct table_options *options);

	/* Why such a table cannot take these options, or NULL. The hook may be NULL too. */
	const char *(*refuse_change)(const struct table_options *old,
	                             const struct table_options *options);

	/* Says in a sentence or two why the shard is where it is. */
	void (*explain)(struct buf *out, const struct table_options *options,
	                const struct shard_report *shard);
};

/* By number, as placement/list.h has them. The words end with NULL. */
extern const struct placement_spec *const placement_specs[];
extern const char *const placement_words[];

size_t placement_count(void);

/* Takes one option, such as "copies" and "5", in either case. If it is bad, says why in `error`. */
bool options_parse(struct table_options *options, const char *name, const char *value,
                   struct buf *error);

const char *option_name(enum table_option option);

/* The word for a placement or a storage; NULL for options that are numbers. */
const char *option_word(enum table_option option, uint64_t value);

bool option_in_range(enum table_option option, uint64_t value);

/* What a table has when it comes into being by use. */
struct table_options options_default(void);

/* Copies those options that `changes` names. */
void options_apply(struct table_options *options, const struct table_options *changes);

bool options_equal(const struct table_options *a, const struct table_options *b);

/* Whether each value is in its range, and they fit together. If not, says why in `error`. */
bool options_check(const struct table_options *options, struct buf *error);

/* Whether `changes` leave `keep` alone where it would do nothing. Release 0.1.0 let that be set. */
bool options_check_keep(const struct table_options *changes, const struct table_options *options,
                        struct buf *error);

/* The same for whether a table that exists can be given these. */
bool options_check_change(const struct table_options *old, const struct table_options *options,
                          struct buf *error);

#endif
