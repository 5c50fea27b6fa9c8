#include "base/set.h"

/* The macros' own searches know one order only, and are not used. */
static int no_order(UNUSED const struct set_entry *a, UNUSED const struct set_entry *b)
{
	return 0;
}

/* RB_GENERATE_STATIC needs __unused, which libbsd cannot define on Linux. */
RB_GENERATE_INTERNAL(set, set_entry, links, no_order, UNUSED static)

bool set_add(struct set *set, struct set_entry *entry, const void *key, set_order *order)
{
	struct set_entry **place = &RB_ROOT(set), *parent = NULL;

	while (*place) {
		int side = order(key, parent = *place);

		if (side == 0)
			return false;
		place = side < 0 ? &RB_LEFT(parent, links) : &RB_RIGHT(parent, links);
	}
	RB_SET(entry, parent, links);
	*place = entry;
	set_RB_INSERT_COLOR(set, entry);
	return true;
}

void set_remove(struct set *set, struct set_entry *entry)
{
	RB_REMOVE(set, set, entry);
}

void *set_find(const struct set *set, const void *key, set_order *order)
{
	struct set_entry *at = RB_ROOT(set);

	for (int side; at && (side = order(key, at)) != 0;)
		at = side < 0 ? RB_LEFT(at, links) : RB_RIGHT(at, links);
	return at;
}

void *set_seek(const struct set *set, const void *key, set_order *order)
{
	struct set_entry *at = RB_ROOT(set), *after = NULL;

	for (int side; at && (side = order(key, at)) != 0;) {
		after = side < 0 ? at : after;
		at = side < 0 ? RB_LEFT(at, links) : RB_RIGHT(at, links);
	}
	return at ? at : after;
}

void *set_first(struct set *set)
{
	return RB_MIN(set, set);
}

void *set_next(struct set_entry *entry)
{
	return RB_NEXT(set, NULL, entry);
}
