/*
 * The placements. Each is a folder that defines NAME_spec (table/options.h) and NAME_placement
 * (table/placement.h), and a line here. Their order is on the wire, and the first is the default.
 */
#ifndef PLACEMENT_LIST_H
#define PLACEMENT_LIST_H

/* clang-format off */
#define EACH_PLACEMENT(X) \
	X(ADAPTIVE, adaptive) \
	X(FIXED, fixed) \
	X(RANGE, range) \
	X(GOSSIP, gossip) \
	X(STRICT, strict)
/* clang-format on */

#define PLACEMENT_NUMBER(NAME, name) PLACEMENT_##NAME,
#define PLACEMENT_OBJECTS(NAME, name)                                                              \
	extern const struct placement name##_placement;                                            \
	extern const struct placement_spec name##_spec;

enum placement_kind {
	EACH_PLACEMENT(PLACEMENT_NUMBER) PLACEMENT_KINDS
};

EACH_PLACEMENT(PLACEMENT_OBJECTS)

#endif
