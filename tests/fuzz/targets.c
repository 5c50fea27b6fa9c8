#include "targets.h"

#include <stdio.h>
#include <stdlib.h>

const struct target targets[] = {
	{ "import", "import", fuzz_import },
	{ "config", "config", fuzz_config },
	{ "resp", "resp", fuzz_resp },
	{ "sealed", "mesh", fuzz_sealed },
	{ "opened", "mesh", fuzz_opened },
	{ "messages", "mesh", fuzz_messages },
	{ 0 },
};

void fuzz_fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
	abort();
}
