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

void meter_reset(struct replica *replica, bool new_epoch)
{
	struct meter *meter = &replica->meter;
	usec_t now = place_now(replica_place(replica));

	if (new_epoch) {
		meter->messages = 0;
		meter->epoch_began = now;
	}
	meter->seen = (struct rates){ 0 };
	meter->view_began = now;
}

struct rates meter_seen(const struct replica *replica)
{
	struct rates rates = replica->meter.seen;

	rates.span = place_now(replica_place(replica)) - replica->meter.view_began;
	return rates;
}

void meter_count(struct replica *replica, const struct service *service)
{
	struct meter *meter = &replica->meter;

	if (!replica->holder)
		return;
	meter->messages++;
	if (service->first)
		++*(service_is_write(service) ? &meter->seen.writes : &meter->seen.reads);
	if (replica->placement->served)
		replica->placement->served(replica, service);
}
