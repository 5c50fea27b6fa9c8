#include "table/options.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/units.h"
#include "row/space.h"
#include "trust/proof.h"

static const char *const rebalances[] = {
	[REBALANCE_AUTO] = "auto", [REBALANCE_MANUAL] = "manual", NULL
};
static const char *const densities[] = {
	[DENSITY_AWARE] = "aware", [DENSITY_IGNORE] = "ignore", NULL
};
static const char *const consistencies[] = {
	[CONSISTENCY_EVENTUAL] = "eventual", [CONSISTENCY_STRICT] = "strict", NULL
};
static const char *const writers[] = { [WRITERS_MEMBERS] = "members",
	                               [WRITERS_SELF] = "self",
	                               [WRITERS_FIRST] = "first",
	                               [WRITERS_ADMIN] = "admin",
	                               NULL };
static const char *const storages[] = {
	[STORAGE_DISK] = "disk", [STORAGE_MEMORY] = "memory", NULL
};

static const struct option_spec {
	const char *name;
	uint64_t standard, least, most;
	const char *const *words; /* if it is no number: one for each value, then NULL */
} specs[OPTION_COUNT] = {
	[OPTION_PLACEMENT] = { "placement", 0, 0, 0, placement_words },
	[OPTION_COPIES] = { "copies", 3, 1, COPIES_MAX, NULL },
	[OPTION_SHARDS] = { "shards", 8, 1, SHARDS_LIMIT, NULL },
	[OPTION_STORAGE] = { "storage", 0, 0, 0, storages },
	[OPTION_TTL] = { "ttl", 0, 0, DURATION_MAX / MILLISECOND, NULL },
	[OPTION_KEEP] = { "keep", 0, 0, UINT32_MAX, NULL },
	[OPTION_EPOCH_MESSAGES] = { "epoch-messages", 0, 0, UINT32_MAX, NULL },
	[OPTION_REPLICAS] = { "replicas", 0, 0, REPLICAS_MAX, NULL },
	[OPTION_DEPTH] = { "depth", 0, 0, DEPTH_MAX, NULL },
	[OPTION_CACHE] = { "cache", 1024, 1, CACHE_MAX, NULL },
	[OPTION_REBALANCE] = { "rebalance", 0, 0, 0, rebalances },
	[OPTION_DENSITY] = { "density", 0, 0, 0, densities },
	[OPTION_CONSISTENCY] = { "consistency", 0, 0, 0, consistencies },
	[OPTION_WRITERS] = { "writers", 0, 0, 0, writers },
};

static uint64_t highest(enum table_option option)
{
	uint64_t most = specs[option].most;

	while (specs[option].words && specs[option].words[most + 1])
		most++;
	return most;
}

size_t placement_count(void)
{
	return (size_t)highest(OPTION_PLACEMENT) + 1;
}

static const struct placement_spec *placement_spec(const struct table_options *options)
{
	return placement_specs[options->value[OPTION_PLACEMENT]];
}

/* The first placement that has all that `wanted` has. */
static size_t placement_with(struct placement_spec wanted)
{
	size_t number = 0;

	while (number < placement_count() &&
	       (wanted.own_options & ~placement_specs[number]->own_options ||
	        wanted.strict > placement_specs[number]->strict ||
	        wanted.many_shards > placement_specs[number]->many_shards ||
	        wanted.has_dimensions > placement_specs[number]->has_dimensions))
		number++;
	return number;
}

const char *option_name(enum table_option option)
{
	return specs[option].name;
}

const char *option_word(enum table_option option, uint64_t value)
{
	if (!specs[option].words)
		return NULL;
	return value <= highest(option) ? specs[option].words[value] : "unknown";
}

bool option_in_range(enum table_option option, uint64_t value)
{
	return value >= specs[option].least && value <= highest(option);
}

static void describe_range(enum table_option option, struct buf *error)
{
	const struct option_spec *spec = &specs[option];

	buf_printf(error, "%s must be ", spec->name);
	if (option == OPTION_TTL) {
		buf_printf(error, "a duration such as 90s, 10m or 2d, or 0 for no limit");
	} else if (spec->words) {
		for (uint64_t i = 0; spec->words[i]; i++)
			buf_printf(error, "%s%s",
			           i == 0               ? ""
			           : spec->words[i + 1] ? ", "
			                                : " or ",
			           spec->words[i]);
	} else {
		buf_printf(error, "a whole number from %" PRIu64 " to %" PRIu64, spec->least,
		           spec->most);
	}
}

static bool parse_value(enum table_option option, const char *text, uint64_t *value)
{
	const struct option_spec *spec = &specs[option];
	usec_t span;

	if (spec->words) {
		for (*value = 0; spec->words[*value]; ++*value) {
			if (strcasecmp(text, spec->words[*value]) == 0)
				return true;
		}
		return false;
	}
	if (option != OPTION_TTL)
		return parse_count(text, value);
	if (!parse_duration(text, &span))
		return false;
	*value = (uint64_t)((span + MILLISECOND - 1) / MILLISECOND);
	return true;
}

/* Each `dim` adds one, and chooses the placement that has them unless another has been named. */
static bool add_dimension(struct table_options *options, const char *value, struct buf *error)
{
	size_t used = strlen(options->dimensions), room = sizeof(options->dimensions) - used;
	struct space space;

	if ((size_t)snprintf(options->dimensions + used, room, "%s\n", value) >= room)
		return failure(error, "the dimensions can take %d bytes in all; use shorter names",
		               DIMENSIONS_TEXT_MAX - 1);
	if (!(options->given & 1U << OPTION_PLACEMENT))
		options->value[OPTION_PLACEMENT] =
			placement_with((struct placement_spec){ .has_dimensions = true });
	options->given |= 1U << OPTION_PLACEMENT;
	return space_parse(&space, options->dimensions, error);
}

bool options_parse(struct table_options *options, const char *name, const char *value,
                   struct buf *error)
{
	enum table_option option = 0;
	uint64_t number;

	if (strcasecmp(name, "dim") == 0)
		return add_dimension(options, value, error);
	while (option < OPTION_COUNT && strcasecmp(name, specs[option].name) != 0)
		option++;
	if (option == OPTION_COUNT) {
		buf_printf(error, "a table has no option '%.40s'; it has", name);
		for (option = 0; option < OPTION_COUNT; option++)
			buf_printf(error, " %s,", specs[option].name);
		return failure(error, " dim");
	}
	if (!parse_value(option, value, &number) || !option_in_range(option, number)) {
		describe_range(option, error);
		return failure(error, ", not '%.40s'", value);
	}
	options->given |= 1U << option;
	options->value[option] = number;
	return true;
}

struct table_options options_default(void)
{
	struct table_options options = { .given = (1U << OPTION_COUNT) - 1 };

	for (size_t i = 0; i < OPTION_COUNT; i++)
		options.value[i] = specs[i].standard;
	return options;
}

void options_apply(struct table_options *options, const struct table_options *changes)
{
	size_t strict = placement_with((struct placement_spec){ .strict = true });

	for (size_t i = 0; i < OPTION_COUNT; i++) {
		if (changes->given & 1U << i)
			options->value[i] = changes->value[i];
	}
	if (changes->dimensions[0])
		memcpy(options->dimensions, changes->dimensions, sizeof(options->dimensions));
	options->given |= changes->given;
	/* Either implies the other. */
	if (!(changes->given & 1U << OPTION_PLACEMENT) && options_are_strict(changes))
		options->value[OPTION_PLACEMENT] = strict;
	if (!(changes->given & 1U << OPTION_CONSISTENCY) && changes->given & 1U << OPTION_PLACEMENT)
		options->value[OPTION_CONSISTENCY] = changes->value[OPTION_PLACEMENT] == strict;
}

bool options_equal(const struct table_options *a, const struct table_options *b)
{
	return memcmp(a->value, b->value, sizeof(a->value)) == 0 &&
	       strcmp(a->dimensions, b->dimensions) == 0;
}

/* An option that only one placement has would be ignored by the others, which nobody wants. */
static bool check_placement(const struct table_options *options, struct buf *error)
{
	for (enum table_option option = 0; option < OPTION_COUNT; option++) {
		const struct option_spec *spec = &specs[option];
		size_t owner =
			placement_with((struct placement_spec){ .own_options = 1U << option });

		if (!(options->given & 1U << option) || options->value[option] == spec->standard ||
		    owner == placement_count() || owner == options->value[OPTION_PLACEMENT])
			continue;
		buf_printf(error,
		           "%s is only for tables with placement %s; for any other, leave it out "
		           "or set it to ",
		           spec->name, placement_words[owner]);
		if (spec->words)
			buf_printf(error, "%s", spec->words[spec->standard]);
		else
			buf_printf(error, "%" PRIu64, spec->standard);
		return false;
	}
	if (options->value[OPTION_SHARDS] <= SHARDS_MAX || placement_spec(options)->many_shards)
		return true;
	return failure(
		error, "shards must be a whole number from 1 to %d, unless the table is %s",
		SHARDS_MAX,
		placement_words[placement_with((struct placement_spec){ .many_shards = true })]);
}

static bool check_dimensions(const struct table_options *options, struct buf *error)
{
	struct space space;

	if (placement_spec(options)->has_dimensions)
		return space_parse(&space, options->dimensions, error);
	if (options->dimensions[0])
		buf_printf(error, "dim is only for tables with placement %s",
		           placement_words[placement_with(
				   (struct placement_spec){ .has_dimensions = true })]);
	return !options->dimensions[0];
}

static bool check_consistency(const struct table_options *options, struct buf *error)
{
	const struct placement_spec *spec = placement_spec(options);
	const char *reason = spec->refuse ? spec->refuse(options) : NULL;

	if (spec->strict != options_are_strict(options))
		reason = "a strict table has a placement of its own and no dimensions, and a table "
			 "keeps the consistency that it was created with";
	return !reason || failure(error, "%s", reason);
}

static bool check_writers(const struct table_options *options, struct buf *error)
{
	uint64_t chosen = options->value[OPTION_WRITERS];

	if (chosen == WRITERS_FIRST && !options_are_strict(options))
		return failure(error, "writers first is only for tables with consistency strict");
	return chosen == WRITERS_MEMBERS || !placement_spec(options)->has_dimensions ||
	       failure(error, "rows are not signed, so a range table's writers must be members");
}

bool options_check(const struct table_options *options, struct buf *error)
{
	uint64_t replicas = options->value[OPTION_REPLICAS];
	uint64_t copies = options->value[OPTION_COPIES];

	for (enum table_option option = 0; option < OPTION_COUNT; option++) {
		if (options->given & 1U << option &&
		    !option_in_range(option, options->value[option])) {
			describe_range(option, error);
			return false;
		}
	}
	if (replicas != 0 && replicas < copies)
		return failure(error,
		               "replicas (%" PRIu64 ") cannot be fewer than copies (%" PRIu64
		               "); raise one or lower the other",
		               replicas, copies);
	return check_consistency(options, error) && check_writers(options, error) &&
	       check_placement(options, error) && check_dimensions(options, error);
}

bool options_check_keep(const struct table_options *changes, const struct table_options *options,
                        struct buf *error)
{
	if (!(changes->given & 1U << OPTION_KEEP) || changes->value[OPTION_KEEP] == 0 ||
	    !placement_spec(options)->has_dimensions)
		return true;
	return failure(error,
	               "keep counts the events of a series, and a range table has only rows; "
	               "give it a ttl instead");
}

bool options_check_change(const struct table_options *old, const struct table_options *options,
                          struct buf *error)
{
	const char *reason = NULL;

	if (strcmp(old->dimensions, options->dimensions) != 0)
		reason = "the table exists, and can neither gain, lose nor change dimensions; "
			 "export it, drop it and create it again";
	else if (options_are_strict(old) != options_are_strict(options))
		reason = "the table exists, and its consistency cannot change; export it, drop it "
			 "and "
			 "create it again";
	else if (old->value[OPTION_WRITERS] != options->value[OPTION_WRITERS])
		reason = "the table has records, so its writers cannot change; export it, drop it "
			 "and create it again";
	else if (old->value[OPTION_WRITERS] != WRITERS_MEMBERS &&
	         placement_spec(old) != placement_spec(options))
		reason = "a guarded table's placement cannot change; export it, drop it and create "
			 "it again";
	else if (placement_spec(old)->refuse_change)
		reason = placement_spec(old)->refuse_change(old, options);
	return !reason || failure(error, "%s", reason);
}
