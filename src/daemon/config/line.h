/* The syntax of one line of dcsd.conf(5). What the names and values mean is in settings.c. */
#ifndef DAEMON_CONFIG_LINE_H
#define DAEMON_CONFIG_LINE_H

#include "base/buf.h"

struct config_line {
	char *name; /* NULL if the line is blank or a comment */
	char *value;
};

/* Cuts `line` up in place. False, with the cause in `error`, if it is not `name = value`. */
bool config_line_parse(char *line, struct config_line *out, struct buf *error);

#endif
