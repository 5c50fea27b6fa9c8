#include "table/layout.h"

struct layout layout_of(const struct view *view, size_t copies, size_t count)
{
	return (struct layout){ .count = count,
		                .copies = MIN(copies, count),
		                .spread = view->spread && count > copies,
		                .spares_each = view->spares_each,
		                .spares = view->spares };
}

struct layout layout_of_mirrors(size_t copies, size_t count)
{
	return (struct layout){ .count = count,
		                .copies = MIN(copies, count),
		                .spread = count > copies,
		                .mirrored = true };
}

/* The nearest earlier mirror: the previous one with the same parent, and then that parent. */
static unsigned mirror_before(unsigned mirror)
{
	unsigned level = 1;

	while (4 * level <= mirror)
		level *= 4;
	return mirror - MIN(level, mirror);
}

/* The `which`th spare that the view gives the stripe, nearest first, or the stripe itself. */
static unsigned spare_of(const struct layout *layout, unsigned stripe, size_t which)
{
	size_t index = (stripe - layout->spares_each - 1) * layout->spares_each + which;

	if (stripe <= layout->spares_each || which >= layout->spares_each ||
	    index >= layout->spares.size)
		return stripe;
	return MIN(layout->spares.data[index], stripe);
}

holders_t layout_keepers(const struct layout *layout, unsigned stripe)
{
	if (!layout->spread)
		return first_holders(layout->count);
	if (stripe < layout->copies || stripe >= layout->count)
		return first_holders(layout->copies);

	holders_t keepers = (holders_t)1 << stripe;

	for (unsigned i = 0, spare = stripe; i + 1 < layout->copies; i++) {
		spare = layout->mirrored ? mirror_before(spare) : spare_of(layout, stripe, i);
		keepers |= (holders_t)1 << spare;
	}
	/* The table may ask for more copies than that gives. */
	for (unsigned i = 0; (size_t)__builtin_popcountll(keepers) < layout->copies; i++)
		keepers |= (holders_t)1 << i;
	return keepers;
}

stripes_t layout_stripes(const struct layout *layout, unsigned holder)
{
	stripes_t stripes = 0;

	if (!layout->spread)
		return ALL_STRIPES;
	for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++)
		stripes |= (layout_keepers(layout, stripe) >> holder & 1) << stripe;
	return stripes;
}

holders_t layout_servers(const struct layout *layout, stripes_t *served)
{
	holders_t servers = 1;

	if (served)
		memset(served, 0, layout->count * sizeof(*served));
	for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
		holders_t keepers = layout_keepers(layout, stripe);
		/* The earliest keeper is the likeliest to be a spare for later stripes too. */
		holders_t choice = keepers & servers ? keepers & servers : keepers;
		unsigned server = take_lowest(&choice);

		servers |= (holders_t)1 << server;
		if (served)
			served[server] |= stripe_bit(stripe);
	}
	return servers;
}
