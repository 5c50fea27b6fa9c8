/* libFuzzer's way in. $FUZZ_TARGET names the target. */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#include "targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct target *choose_target(void)
{
	const char *name = getenv("FUZZ_TARGET");

	REQUIRE(sodium_init() >= 0);
	for (const struct target *target = targets; target->name; target++) {
		if (name && strcmp(name, target->name) == 0)
			return target;
	}
	fputs("set FUZZ_TARGET to one of:", stderr);
	for (const struct target *target = targets; target->name; target++)
		fprintf(stderr, " %s", target->name);
	fputc('\n', stderr);
	_Exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct target *target;

	if (!target)
		target = choose_target();
	target->run(bytes_of(data, size));
	return 0;
}
