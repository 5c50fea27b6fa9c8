#include "socket/options.h"

#include "output/console.h"

void options_read(char **words, const struct cmdline_option *options, size_t count,
                  const char **values)
{
	struct cmdline line = { words, options, count, .advice = "see --help" };
	struct buf error = { 0 };

	for (int option; (option = cmdline_next(&line, &error)) != CMDLINE_END;) {
		if (option == CMDLINE_ERROR)
			fail(EXIT_USAGE, "%s", (const char *)error.data);
		if (option == CMDLINE_OPERAND)
			fail(EXIT_USAGE, "unexpected '%s'; %s", line.value, line.advice);
		values[option] = line.value ? line.value : "";
	}
}
