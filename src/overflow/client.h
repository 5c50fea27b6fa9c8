/* Overflow's part in a client's reads and writes: see client/hooks.h. */
#ifndef OVERFLOW_CLIENT_H
#define OVERFLOW_CLIENT_H

#include "client/targets.h"
#include "overflow/offload.h"
#include "table/page.h"

/* Of one target. */
struct target_state {
	bool waiting; /* it is to be told once the record is lodged */
	enum {
		GLIMPSE_NONE,
		GLIMPSE_ASKED,
		GLIMPSE_SEEN,
		GLIMPSE_OVER
	} glimpse;
	struct record_id first; /* that it showed in a glimpse */
};

/* Of one attempt. */
struct op_state {
	struct lodge_hint hint;
	struct lodge *lodge;
	bool lodged;
	size_t glimpses_followed;
};

static inline struct target_state *target_state(const struct member *member)
{
	return member->overflow;
}

/* Made when it is first needed, which for most operations is never. */
struct op_state *op_state(struct canvass *canvass);

/* write.c */
void overflow_reset(struct canvass *canvass);
void overflow_take_written(struct member *member, unsigned flags, struct cursor *answer);
bool overflow_place_copies(struct canvass *canvass, const struct record *record);

/* read.c */
void overflow_narrow(struct member *member, struct query *query);
bool overflow_take_page(struct member *member, const struct page *page);
bool overflow_merge(struct canvass *canvass, struct bytes pages, const struct query *query,
                    struct buf *out, struct page *page);

#endif
