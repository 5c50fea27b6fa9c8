/* Requests that define and list tables. */
#ifndef META_REQUESTS_H
#define META_REQUESTS_H

#include "core/core.h"

void meta_requests_init(struct core *core);

#endif
