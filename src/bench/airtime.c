#include "bench/airtime.h"

#include <math.h>

#include "base/memory.h"

void airtime_start(struct airtime_meter *meter, struct testbed *bed)
{
	*meter = (struct airtime_meter){ bed->air, world_timers(bed->world), bed->size,
		                         world_now(bed->world),
		                         mem_resize(NULL, bed->size, sizeof(*meter->initial)) };
	for (size_t i = 0; i < bed->size; i++)
		meter->initial[i] = air_counters(bed->air, i);
}

void airtime_free(struct airtime_meter *meter)
{
	free(meter->initial);
}

struct airtime airtime_read(const struct airtime_meter *meter)
{
	double span = (double)(meter->timers->now - meter->began);
	struct airtime airtime = { .seconds = span / SECOND };
	uint64_t most = 0;

	for (size_t i = 0; i < meter->stations; i++) {
		struct air_counters own = air_counters(meter->air, i);

		if (meter->initial)
			air_counters_add(&own, &meter->initial[i], -1);
		air_counters_add(&airtime.total, &own, 1);
		if (own.channel_busy > most) {
			most = own.channel_busy;
			airtime.busiest = i;
		}
	}
	if (!air_medium(meter->air)->shared)
		span = NAN;
	airtime.busiest_share = (double)most / span;
	airtime.mean_share = (double)airtime.total.channel_busy / span / (double)meter->stations;
	return airtime;
}

void airtime_describe(const struct airtime *airtime, const struct testbed *bed,
                      struct report *report)
{
	const struct medium *medium = air_medium(bed->air);
	const struct air_counters *total = &airtime->total;

	if (!medium->shared && !medium->retries)
		return;

	struct section *facts = report_section(report, SECTION_FACTS, "air", "Radios");

	section_count(facts, "retries", "frames sent again", total->retries);
	section_count(facts, "failed", "lost after all retries", total->frames_failed);
	section_count(facts, "dropped", "dropped by queues", total->frames_overflowed);
	if (!medium->shared)
		return;
	section_count(facts, "collisions", "garbled by collisions", total->collisions);
	section_bytes(facts, "wire_bytes", "sent by cable or tunnel", total->wire_bytes);
	section_seconds(facts, "airtime", "airtime of all radios", (double)total->airtime / SECOND);
	section_text(facts, "busiest", "busiest channel at", "%s",
	             bed->topology.vertices[airtime->busiest].name);
	section_share(facts, "busiest_share", "it was busy", airtime->busiest_share);
	section_share(facts, "mean_share", "the mean node's was", airtime->mean_share);
}
