#include "replica/stats.h"

#include "replica/replica.h"

void service_add_page(struct service *service, const struct query *query, struct bytes page,
                      size_t shares)
{
	struct cursor in = cursor_of(page);

	service->demand = query_reads_events(query) ? DEMAND_SERIES : DEMAND_GET;
	if (service->demand == DEMAND_GET || query->summarize ||
	    (query->limit > 0 && page_read(&in).count >= query->limit))
		service->bytes += page.size;
	else
		service->bulk_bytes = page.size * shares;
}

void stats_reset(struct replica *replica, bool new_epoch)
{
	struct stats *stats = &replica->stats;
	usec_t now = core_now(replica_core(replica));

	if (new_epoch) {
		stats->messages = 0;
		stats->epoch_began = now;
	}
	stats->seen = (struct rates){ 0 };
	stats->view_began = now;
}

struct rates stats_seen(const struct replica *replica)
{
	struct rates rates = replica->stats.seen;

	rates.span = core_now(replica_core(replica)) - replica->stats.view_began;
	return rates;
}

void stats_count(struct replica *replica, const struct service *service)
{
	struct stats *stats = &replica->stats;

	if (!replica->holder)
		return;
	stats->messages++;
	if (service->first)
		++*(service_is_write(service) ? &stats->seen.writes : &stats->seen.reads);
	if (replica->placement->served)
		replica->placement->served(replica, service);
}
