#include "replica/name_hash.h"

#include "base/hash.h"

name_hash_t name_hash_of(const struct record_id *id, bool events)
{
	return hash_add(id->check, events) | 1;
}

name_hash_t name_hash_of_range(const struct id_range *range)
{
	struct id_range events = range_of_events(&range->first);

	if (range_has(&events, &range->first))
		return range_has(&events, &range->last) ? name_hash_of(&range->first, true)
		                                        : ANY_NAME;
	return id_compare(&range->first, &range->last) == 0 ? name_hash_of(&range->first, false)
	                                                    : ANY_NAME;
}
