/* Overflow's part in a client's reads and writes: see client/hooks.h. */
#ifndef OVERFLOW_CLIENT_H
#define OVERFLOW_CLIENT_H

#include "client/targets.h"
#include "overflow/offload.h"
#include "table/page.h"

/* Of one target. */
struct overflow_target {
	bool waiting; /* it is to be told once the record is offloaded */
	enum {
		PREVIEW_NONE,
		PREVIEW_ASKED,
		PREVIEW_SEEN,
		PREVIEW_OVER
	} preview;
	struct record_id first; /* that it showed in a preview */
};

/* Of one attempt. */
struct overflow_op {
	struct offload_hint hint;
	struct offload *offload;
	bool offloaded;
	enum offload_end end;
	size_t previews_followed;
};

static inline struct overflow_target *overflow_target(const struct target *target)
{
	return target->overflow;
}

/* Made when it is first needed, which for most operations is never. */
struct overflow_op *overflow_op(struct shard_op *op);

/* write.c */
void overflow_reset(struct shard_op *op);
void overflow_take_written(struct target *target, unsigned flags, struct cursor *answer);
bool overflow_offload_copies(struct shard_op *op, const struct record *record);

/* read.c */
void overflow_narrow(struct target *target, struct query *query);
bool overflow_take_page(struct target *target, const struct page *page);
bool overflow_merge(struct shard_op *op, struct bytes pages, const struct query *query,
                    struct buf *out, struct page *page);

#endif
