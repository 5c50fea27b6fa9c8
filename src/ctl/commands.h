/* The table of dcsctl's commands, from which they are found, checked and explained. */
#ifndef CTL_COMMANDS_H
#define CTL_COMMANDS_H

#include "ctl/action.h"

struct ctl_command {
	const char *name; /* one word or two */
	const char *usage;
	action *run;
	size_t least, most; /* words after the name */
	uint64_t flags;     /* besides the global ones */
	const char *summary;
	const char *detail;
};

/* Takes the command's name off the words, and fails unless the rest suits it. */
const struct ctl_command *commands_take(struct arguments *arguments);

/* Explains the command that the words name, or all of them if there are no words. */
void commands_help(const struct arguments *arguments);

#endif
