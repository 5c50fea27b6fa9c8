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
	ADVERT_KEPT,   /* the author's MAC on a routed link, then the neighbours that it keeps there
	                */
	ADVERT_FAILED, /* routed neighbours that stopped answering */
	ADVERT_OBSERVER,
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
bool advert_is_observer(struct bytes fields);
unsigned advert_level(struct bytes fields);

/* Of the last neighbours listed. The last `routed` of those are reached only over routed links. */
struct bytes advert_costs(struct bytes fields, size_t *routed);

/* The neighbours' MACs on the routed link where the author has this one. */
struct bytes advert_macs_beside(struct bytes fields, struct mac own);

/* Finds a MAC of the author's among `macs`. */
bool advert_mac_among(struct bytes fields, struct bytes macs, struct mac *out);

/* A neighbour that the author keeps on a routed link. It need not list the author in return. */
struct kept {
	uint64_t id;
	uint16_t mac_hash; /* tells which of its routed links is meant */
	uint8_t cost;
};

uint16_t advert_mac_hash(struct mac mac);
void advert_write_kept(struct buf *out, struct kept kept);
bool advert_next_kept(struct cursor *in, struct kept *out);

/* The next ADVERT_KEPT among the fields: the author's MAC, and its list. */
bool advert_next_link(struct cursor *fields, struct mac *mac, struct cursor *kept);

/* The author's MAC that has this hash, if an ADVERT_KEPT gives one. */
bool advert_find_link(struct bytes fields, uint16_t mac_hash, struct mac *out);

/* It cuts the edges between the author and that node, until the node makes another advert. */
struct failure {
	uint64_t id;
	uint16_t version_hash;
};

uint16_t advert_version_hash(struct advert_version version);
void advert_write_failure(struct buf *out, struct failure failure);
bool advert_next_failure(struct cursor *in, struct failure *out);
struct cursor advert_failures(struct bytes fields);

#endif
