/* The syntax of one line of dcsd.conf(5). What the names and values mean is in settings.c. */
#ifndef DAEMON_CONFLINE_H
#define DAEMON_CONFLINE_H

#include "base/buf.h"

struct confline {
	char *name; /* NULL if the line is blank or a comment */
	char *value;
};

/* Cuts `line` up in place. False, with the cause in `error`, if it is not `name = value`. */
bool confline_parse(char *line, struct confline *out, struct buf *error);

#endif
