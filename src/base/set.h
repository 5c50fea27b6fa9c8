/*
 * Items in sorted order, in a red-black tree. libbsd's macros make 1.4 KB of code for each type of
 * item, so all types share this one tree and bring their order with them.
 */
#ifndef BASE_SET_H
#define BASE_SET_H

#include <bsd/sys/tree.h>

#include "base/util.h"

/* The first member of an item, which SET_ITEM() checks. Otherwise the caller must convert. */
struct set_entry {
	RB_ENTRY(set_entry) links;
};

#define SET_ITEM(type) _Static_assert(offsetof(type, entry) == 0, "the entry must be first")

/* A zeroed one is empty. It does not own its items. */
RB_HEAD(set, set_entry);

/* Below, at or above zero as `key` is before, at or after the item. One set has one order. */
typedef int set_order(const void *key, const void *item);

/* Adds an item whose key is `key`. False, and it is left out, if another has that key. */
bool set_add(struct set *set, struct set_entry *entry, const void *key, set_order *order);
void set_remove(struct set *set, struct set_entry *entry);

/* These return an item, or NULL. set_seek() finds the first that is not before the key. */
void *set_find(const struct set *set, const void *key, set_order *order);
void *set_seek(const struct set *set, const void *key, set_order *order);
void *set_first(struct set *set);
void *set_next(struct set_entry *entry);

static inline bool set_is_empty(const struct set *set)
{
	return RB_EMPTY(set);
}

#define SET_FOREACH(item, set)                                                                     \
	for ((item) = set_first(set); (item); (item) = set_next(&(item)->entry))

/* The body may remove and free `item`. */
#define SET_FOREACH_SAFE(item, set, next)                                                          \
	for ((item) = set_first(set); (item) && ((next) = set_next(&(item)->entry), true);         \
	     (item) = (next))

#endif
