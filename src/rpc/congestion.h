/*
 * An overdue reply may be lost, or only in a queue somewhere on its way. No link's lag shows such a
 * queue, and repeats would keep it full for good. But a reply that comes after its call has ended
 * shows that nothing was lost, so later calls wait longer before they repeat.
 */
#ifndef RPC_CONGESTION_H
#define RPC_CONGESTION_H

#include "base/lag.h"

#define SUSPECTS_MAX 64

/* A call that was repeated, and has ended. */
struct suspect {
	uint32_t call;
	uint32_t milliseconds; /* that it ran; 0 for no call */
};

/* A zeroed one knows of none. */
struct congestion {
	struct lag lag;
	struct suspect suspects[SUSPECTS_MAX];
};

void congestion_suspect(struct congestion *congestion, uint32_t call, usec_t ran);
void congestion_take_late_reply(struct congestion *congestion, uint32_t call, usec_t now);

#endif
