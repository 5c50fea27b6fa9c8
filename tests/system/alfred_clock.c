/* Preloaded, it puts a program's clocks ahead by a second for each byte of the file $AHEAD. */
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now)
{
	const char *path = getenv("AHEAD");
	long status = syscall(SYS_clock_gettime, clock, now);
	struct stat file;

	if (status == 0 && path && stat(path, &file) == 0)
		now->tv_sec += file.st_size;
	return (int)status;
}
