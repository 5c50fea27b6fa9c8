#include "targets.h"

#include <stdio.h>
#include <stdlib.h>

const struct target targets[] = {
	{ "import", "import", fuzz_import, NULL },
	{ "config", "config", fuzz_config, NULL },
	{ "resp", "resp", fuzz_resp, NULL },
	{ "sealed", "mesh", fuzz_sealed, feed_sealed },
	{ "opened", "mesh", fuzz_opened, feed_opened },
	{ "messages", "mesh", fuzz_messages, feed_messages },
	{ 0 },
};

const struct target *target_named(const char *name)
{
	for (const struct target *target = targets; target->name; target++) {
		if (name && strcmp(name, target->name) == 0)
			return target;
	}
	fputs("the targets are:", stderr);
	for (const struct target *target = targets; target->name; target++)
		fprintf(stderr, " %s", target->name);
	fputc('\n', stderr);
	_Exit(2);
}

void fuzz_fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
	abort();
}
