#include "route/mac_table.h"

#include "base/memory.h"

#define ENTRIES_MAX (KERNEL_PATHS_MAX + 2048) /* leaves room for members that the kernel omits */

#define TRIPS_WANTED 3
#define TRIP_PER_HOP (2 * MILLISECOND) /* about what a quiet Wi-Fi link takes */

SET_ITEM(struct mac_entry);

static int by_mac(const void *key, const void *item)
{
	return COMPARE(mac_number(*(const struct mac *)key),
	               mac_number(((const struct mac_entry *)item)->path.mac));
}

struct mac_table *mac_table_create(void)
{
	return mem_alloc(sizeof(struct mac_table));
}

void mac_table_destroy(struct mac_table *table)
{
	struct mac_entry *entry, *next;

	if (!table)
		return;
	SET_FOREACH_SAFE (entry, &table->entries, next)
		mac_table_remove(table, entry);
	free(table);
}

struct mac_entry *mac_table_find(struct mac_table *table, struct mac mac)
{
	return set_find(&table->entries, &mac, by_mac);
}

struct mac_entry *mac_table_add(struct mac_table *table, struct mac mac)
{
	struct mac_entry *entry = mac_table_find(table, mac);

	if (entry || table->count == ENTRIES_MAX)
		return entry;
	entry = mem_alloc(sizeof(*entry));
	entry->path.mac = mac;
	entry->seen_at = entry->due = NEVER;
	set_add(&table->entries, &entry->entry, &mac, by_mac);
	table->count++;
	return entry;
}

void mac_table_remove(struct mac_table *table, struct mac_entry *entry)
{
	set_remove(&table->entries, &entry->entry);
	table->count--;
	free(entry);
}

struct mac_entry *mac_table_first(struct mac_table *table)
{
	return set_first(&table->entries);
}

struct mac_entry *mac_table_next(struct mac_entry *entry)
{
	return set_next(&entry->entry);
}

/* True if it is news. */
static bool take_path(struct mac_entry *entry, struct kernel_path fresh, usec_t now)
{
	const struct kernel_path *old = &entry->path;
	bool listed = old->source != SOURCE_NONE;

	fresh.cost = MIN(MAX(fresh.cost, DISTANCE_HOP), PATH_COST_MAX);
	/* Or the nearest of two replicas would change with every flicker. */
	if (listed && MAX(fresh.cost, old->cost) - MIN(fresh.cost, old->cost) < DISTANCE_HOP / 2)
		fresh.cost = old->cost;
	if (!fresh.lost && (!listed || old->lost))
		entry->since = entry->due = now;
	entry->fell_silent |= fresh.lost && !old->lost;
	entry->seen_at = fresh.silent == NEVER ? NEVER : now - fresh.silent;
	bool news = !listed || fresh.cost != old->cost || fresh.lost != old->lost ||
	            fresh.adjacent != old->adjacent;

	entry->path = fresh;
	return news;
}

void mac_table_take(struct mac_table *table, const struct kernel_path *paths, size_t count,
                    usec_t now)
{
	struct mac_entry *entry;

	table->round++;
	table->adjacent = 0;
	table->same = true;
	for (size_t i = 0; i < MIN(count, KERNEL_PATHS_MAX); i++) {
		entry = mac_table_add(table, paths[i].mac);
		if (entry) {
			entry->round = table->round;
			table->adjacent += paths[i].adjacent && !paths[i].lost;
			table->same &= !take_path(entry, paths[i], now);
		}
	}
	SET_FOREACH (entry, &table->entries) {
		if (entry->round == table->round || entry->path.source == SOURCE_NONE)
			continue;
		/* batman-adv forgets at once what lay behind an interface that went down. */
		entry->fell_silent |= !entry->path.lost && entry->seen_at != NEVER;
		table->same = false;
		entry->path = (struct kernel_path){ .mac = entry->path.mac };
		entry->seen_at = NEVER;
	}
}

/* Queues only ever add to a trip, so a short one is believed at once and a long one slowly. */
bool mac_entry_timed(struct mac_entry *entry, usec_t trip, usec_t now)
{
	if (entry->trips == 0 || trip < entry->trip)
		entry->trip = trip;
	else if (entry->trips == TRIPS_WANTED)
		entry->trip += (MIN(trip, 2 * entry->trip + TRIP_PER_HOP) - entry->trip) / 8;
	if (entry->trips < TRIPS_WANTED)
		entry->trips++;
	entry->timed_at = now;
	return entry->trips < TRIPS_WANTED && entry->path.source == SOURCE_NONE;
}

enum distance_source mac_entry_cost(const struct mac_entry *entry, uint32_t *cost)
{
	if (entry && entry->path.source != SOURCE_NONE) {
		*cost = entry->path.cost;
		return entry->path.source;
	}
	if (!entry || entry->trips == 0)
		return SOURCE_NONE;
	*cost = (uint32_t)MIN(MAX(entry->trip * DISTANCE_HOP / TRIP_PER_HOP, DISTANCE_HOP),
	                      PATH_COST_MAX);
	return SOURCE_ROUND_TRIP;
}
