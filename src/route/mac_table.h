/*
 * What is known of the MAC addresses on one routed link: what the kernel says of them, how long a
 * round trip takes, and when to look there for a node. Any routing may use it.
 */
#ifndef ROUTE_MAC_TABLE_H
#define ROUTE_MAC_TABLE_H

#include "route/types.h"

struct mac_entry {
	struct set_entry entry;
	struct kernel_path path; /* its source is SOURCE_NONE unless the kernel lists it */
	usec_t seen_at;          /* by the kernel, or NEVER */
	uint32_t round;          /* the last in which the kernel listed it */
	bool fell_silent;        /* since the routing last looked */

	uint8_t trips; /* how many were timed, up to a few */
	usec_t trip, timed_at;

	bool hosted;    /* a member is here, or was */
	bool heard;     /* a beacon has come from it since it was last solicited */
	bool solicited; /* by this node, and no handshake has followed yet */
	usec_t since;   /* when there was last a new reason to look here */
	usec_t due;     /* when to look next, or NEVER */
};

struct mac_table {
	struct set entries;
	size_t count, adjacent;
	bool same;      /* the latest news changed nothing */
	uint32_t round; /* 0 until the kernel has been read */
};

struct mac_table *mac_table_create(void);
void mac_table_destroy(struct mac_table *table);

/* NULL if it is unknown; for mac_table_add(), if there is no room. */
struct mac_entry *mac_table_find(struct mac_table *table, struct mac mac);
struct mac_entry *mac_table_add(struct mac_table *table, struct mac mac);
void mac_table_remove(struct mac_table *table, struct mac_entry *entry);

struct mac_entry *mac_table_first(struct mac_table *table);
struct mac_entry *mac_table_next(struct mac_entry *entry);

/* Replaces all that the kernel said before. An address that is new, or back, is due at once. */
void mac_table_take(struct mac_table *table, const struct kernel_path *paths, size_t count,
                    usec_t now);

/* Notes a round trip. True if more are needed for a figure to go by. */
bool mac_entry_timed(struct mac_entry *entry, usec_t trip, usec_t now);

/* Takes NULL too. Leaves `cost` alone if it returns SOURCE_NONE. */
enum distance_source mac_entry_cost(const struct mac_entry *entry, uint32_t *cost);

#endif
