#include "place/options.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/units.h"
#include "place/placement.h"
#include "place/range/space.h"

static const char *const placements[PLACEMENT_KINDS] = {
	[PLACEMENT_ADAPTIVE] = "adaptive",
	[PLACEMENT_FIXED] = "fixed",
	[PLACEMENT_RANGE] = "range",
	[PLACEMENT_GOSSIP] = "gossip",
};
static const char *const rebalances[] = {
	[REBALANCE_AUTO] = "auto", [REBALANCE_MANUAL] = "manual"
};
static const char *const storages[] = { [STORAGE_DISK] = "disk", [STORAGE_MEMORY] = "memory" };

static const struct option_spec {
	const char *name;
	uint64_t standard, least, most;
	const char *const *words; /* one for each value, unless it is a number */
} specs[OPTION_COUNT] = {
	[OPTION_PLACEMENT] = { "placement", 0, 0, COUNT_OF(placements) - 1, placements },
	[OPTION_COPIES] = { "copies", 3, 1, COPIES_MAX, NULL },
	[OPTION_SHARDS] = { "shards", 8, 1, FIXED_SHARDS_MAX, NULL },
	[OPTION_STORAGE] = { "storage", 0, 0, COUNT_OF(storages) - 1, storages },
	[OPTION_TTL] = { "ttl", 0, 0, DURATION_MAX / MILLISECOND, NULL },
	[OPTION_KEEP] = { "keep", 0, 0, UINT32_MAX, NULL },
	[OPTION_EPOCH_MESSAGES] = { "epoch-messages", 0, 0, UINT32_MAX, NULL },
	[OPTION_REPLICAS] = { "replicas", 0, 0, REPLICAS_MAX, NULL },
	[OPTION_DEPTH] = { "depth", 0, 0, DEPTH_MAX, NULL },
	[OPTION_CACHE] = { "cache", 1024, 1, CACHE_MAX, NULL },
	[OPTION_REBALANCE] = { "rebalance", 0, 0, COUNT_OF(rebalances) - 1, rebalances },
};

const char *option_name(enum table_option option)
{
	return specs[option].name;
}

const char *option_word(enum table_option option, uint64_t value)
{
	if (!specs[option].words)
		return NULL;
	return value <= specs[option].most ? specs[option].words[value] : "unknown";
}

bool option_in_range(enum table_option option, uint64_t value)
{
	return value >= specs[option].least && value <= specs[option].most;
}

static void describe_range(enum table_option option, struct buf *error)
{
	const struct option_spec *spec = &specs[option];

	buf_printf(error, "%s must be ", spec->name);
	if (option == OPTION_TTL) {
		buf_printf(error, "a duration such as 90s, 10m or 2d, or 0 for no limit");
	} else if (spec->words) {
		for (uint64_t i = 0; i <= spec->most; i++)
			buf_printf(error, "%s%s",
			           i == 0           ? ""
			           : i < spec->most ? ", "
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
		for (*value = 0; *value <= spec->most; ++*value) {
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

/* Each `dim` adds one, and makes it a range table unless another placement has been named. */
static bool add_dimension(struct table_options *options, const char *value, struct buf *error)
{
	size_t used = strlen(options->dimensions), room = sizeof(options->dimensions) - used;
	struct space space;

	if ((size_t)snprintf(options->dimensions + used, room, "%s\n", value) >= room) {
		buf_printf(error, "the dimensions can take %d bytes in all; use shorter names",
		           DIMENSIONS_TEXT_MAX - 1);
		return false;
	}
	if (!(options->given & 1U << OPTION_PLACEMENT))
		options->value[OPTION_PLACEMENT] = PLACEMENT_RANGE;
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
		buf_printf(error, " dim");
		return false;
	}
	if (!parse_value(option, value, &number) || !option_in_range(option, number)) {
		describe_range(option, error);
		buf_printf(error, ", not '%.40s'", value);
		return false;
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
	for (size_t i = 0; i < OPTION_COUNT; i++) {
		if (changes->given & 1U << i)
			options->value[i] = changes->value[i];
	}
	if (changes->dimensions[0])
		memcpy(options->dimensions, changes->dimensions, sizeof(options->dimensions));
	options->given |= changes->given;
}

bool options_equal(const struct table_options *a, const struct table_options *b)
{
	return memcmp(a->value, b->value, sizeof(a->value)) == 0 &&
	       strcmp(a->dimensions, b->dimensions) == 0;
}

/* An option that only one placement has would be ignored by the others, which nobody wants. */
static bool check_placement(const struct table_options *options, struct buf *error)
{
	static const struct {
		enum table_option option;
		enum placement_kind placement;
	} own[] = {
		{ OPTION_EPOCH_MESSAGES, PLACEMENT_ADAPTIVE },
		{ OPTION_REPLICAS, PLACEMENT_ADAPTIVE },
		{ OPTION_DEPTH, PLACEMENT_FIXED },
		{ OPTION_CACHE, PLACEMENT_GOSSIP },
		{ OPTION_REBALANCE, PLACEMENT_RANGE },
	};

	for (size_t i = 0; i < COUNT_OF(own); i++) {
		const struct option_spec *spec = &specs[own[i].option];

		if (options->given & 1U << own[i].option &&
		    options->value[own[i].option] != spec->standard &&
		    options->value[OPTION_PLACEMENT] != own[i].placement) {
			buf_printf(error,
			           "%s is only for tables with placement %s; for any other, leave "
			           "it out or set it to ",
			           spec->name, placements[own[i].placement]);
			if (spec->words)
				buf_printf(error, "%s", spec->words[spec->standard]);
			else
				buf_printf(error, "%" PRIu64, spec->standard);
			return false;
		}
	}
	if (options->value[OPTION_SHARDS] > SHARDS_MAX &&
	    options->value[OPTION_PLACEMENT] != PLACEMENT_FIXED) {
		buf_printf(error,
		           "shards must be a whole number from 1 to %d, unless the table is fixed",
		           SHARDS_MAX);
		return false;
	}
	return true;
}

static bool is_range(const struct table_options *options)
{
	return options->value[OPTION_PLACEMENT] == PLACEMENT_RANGE;
}

static bool check_dimensions(const struct table_options *options, struct buf *error)
{
	struct space space;

	if (is_range(options))
		return space_parse(&space, options->dimensions, error);
	if (options->dimensions[0])
		buf_printf(error, "dim is only for tables with placement range");
	return !options->dimensions[0];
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
	if (replicas != 0 && replicas < copies) {
		buf_printf(error,
		           "replicas (%" PRIu64 ") cannot be fewer than copies (%" PRIu64
		           "); raise one or lower the other",
		           replicas, copies);
		return false;
	}
	return check_placement(options, error) && check_dimensions(options, error);
}

bool options_check_change(const struct table_options *old, const struct table_options *options,
                          struct buf *error)
{
	if (is_range(old) != is_range(options) || strcmp(old->dimensions, options->dimensions) != 0)
		buf_printf(error,
		           "the table exists, and can neither gain, lose nor change dimensions; "
		           "export it, drop it and create it again");
	else if (is_range(old) && old->value[OPTION_SHARDS] != options->value[OPTION_SHARDS])
		buf_printf(error,
		           "rebalancing chooses the zones of a range table; use `rebalance`");
	else
		return true;
	return false;
}
