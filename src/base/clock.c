#include "base/clock.h"

#include <sodium.h>
#include <stdio.h>
#include <time.h>

#include "base/hash.h"

usec_t clock_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

int64_t clock_wall(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * INT64_C(1000) + now.tv_nsec / 1000000;
}

uint64_t clock_boot_id(void)
{
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
	uint8_t id[64];
	size_t size = 0;

	if (file) {
		size = fread(id, 1, sizeof(id), file);
		fclose(file);
	}
	if (size == 0) {
		size = sizeof(id);
		randombytes_buf(id, size);
	}
	return hash_bytes(bytes_of(id, size));
}
