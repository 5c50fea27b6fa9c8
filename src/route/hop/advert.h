/* An advert is what one node says of itself under `hop`: its name and its neighbours. */
#ifndef ROUTE_HOP_ADVERT_H
#define ROUTE_HOP_ADVERT_H

#include "route/address.h"
#include "wire/wire.h"

#define ADVERT_FIELDS_MAX (4 * KIB)

enum advert_field {
	ADVERT_NAME = 1,
	ADVERT_DRAINING,
	ADVERT_COSTS,    /* of the last neighbours listed, a byte each; only as the first field */
	ADVERT_ENDPOINT, /* the author's MAC on a routed link, then its neighbours' there */
	ADVERT_LEVEL,
};

#define ADVERT_COST_UNIT 4 /* sixteenths of a hop */

/* The greater is the newer. A serial of 0 means no advert. */
struct advert_version {
	uint32_t serial;
	uint32_t boot; /* random at each start */
};

struct advert {
	uint64_t id;
	struct advert_version version;
	struct bytes neighbours; /* eight bytes each */
	struct bytes fields;     /* passed on as they are, known or not */
};

static inline int advert_compare(struct advert_version a, struct advert_version b)
{
	return a.serial != b.serial ? COMPARE(a.serial, b.serial) : COMPARE(a.boot, b.boot);
}

void advert_write(struct buf *out, const struct advert *advert);

/* False at the end, and at a broken advert, which fails the cursor. */
bool advert_next(struct cursor *in, struct advert *out);

/* Empty if the fields have no name. */
void advert_name(struct bytes fields, char out[NODE_NAME_MAX + 1]);

bool advert_is_draining(struct bytes fields);
unsigned advert_level(struct bytes fields);

/* Of the last neighbours listed. The last `routed` of those are reached only over routed links. */
struct bytes advert_costs(struct bytes fields, size_t *routed);

/* The neighbours' MACs on the routed link where the author has this one. */
struct bytes advert_macs_beside(struct bytes fields, struct mac own);

/* Finds a MAC of the author's among `macs`. */
bool advert_mac_among(struct bytes fields, struct bytes macs, struct mac *out);

#endif
