/* Apart from placements.c, so that a client can check options without linking the whole core. */
#include "placement/list.h"
#include "table/options.h"

#define SPEC(NAME, name) &name##_spec,
#define WORD(NAME, name) #name,

const struct placement_spec *const placement_specs[] = { EACH_PLACEMENT(SPEC) };
const char *const placement_words[] = { EACH_PLACEMENT(WORD) NULL };
