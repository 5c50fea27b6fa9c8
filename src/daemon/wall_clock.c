#include "daemon/wall_clock.h"

#include <sys/timex.h>
#include <unistd.h>

#include "base/clock.h"

/* 2025 began before this release was made. */
#define EARLIEST INT64_C(1735689600000)

static bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

static enum wall_quality judge(enum wall_quality before)
{
	int state = adjtimex(&(struct timex){ 0 });

	/* systemd's sandbox refuses that call. */
	if (state < 0 ? exists("/run/systemd/timesync/synchronized") : state != TIME_ERROR)
		return WALL_SYNCHRONISED;
	/* With no clock battery, OpenWrt starts from the date of its newest file. */
	if (before == WALL_UNSET && exists("/etc/openwrt_release") && !exists("/dev/rtc0"))
		return WALL_UNSET;
	return WALL_SET;
}

struct wall_reading wall_clock_read(UNUSED void *arg)
{
	static struct wall_reading judged;
	msec_t ms = clock_wall();

	if (ms / 1000 != judged.ms / 1000)
		judged = (struct wall_reading){ ms, ms < EARLIEST ? WALL_UNSET
			                                          : judge(judged.quality) };
	return (struct wall_reading){ ms, judged.quality };
}
