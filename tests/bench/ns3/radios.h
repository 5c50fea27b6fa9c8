/* ns-3's Wi-Fi, as seen from C. Times are in microseconds since the radios were ready. */
#ifndef BENCH_NS3_RADIOS_H
#define BENCH_NS3_RADIOS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RADIOS_BROADCAST SIZE_MAX

struct radios_settings {
	size_t count;
	uint64_t seed;
	uint64_t bit_rate, base_rate; /* of 802.11b below 6 Mbit/s, or else of 802.11a */
	bool mesh;                    /* 802.11s, which forwards; or else ad hoc */
	bool (*linked)(size_t a, size_t b);

	void (*receive)(size_t station, size_t origin, const uint8_t *frame, size_t size,
	                int64_t at);
	void (*count_frame)(size_t station, size_t size, bool retry); /* not the kernel's own */
	void (*count_busy)(size_t station, int64_t span, bool sending);
};

/* Once. Returns when the radios have found their peers. */
void radios_start(const struct radios_settings *settings);

/* Not before the time that they have run to. */
void radios_send(size_t from, size_t to, const uint8_t *frame, size_t size, int64_t at);

void radios_run_to(int64_t time);

#endif
