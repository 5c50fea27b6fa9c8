/*
 * What import reads. A text is read more than once, so what comes through a pipe is kept in a
 * temporary file, a part at a time: whole lines, as many as come without delay.
 */
#ifndef CTL_IMPORT_PIPE_H
#define CTL_IMPORT_PIPE_H

#include <stdio.h>

#include "base/buf.h"

struct pipe {
	const char *name; /* for errors */
	FILE *file;       /* the present part; a regular file is one part */
	uint64_t size;    /* of that part, unless it is a regular file */
	bool ended;
	bool live; /* it gives lines as they are made, and is no copy of a file */

	/* private */
	FILE *source;
	uint64_t limit;
	struct buf rest;
};

/* Opens the file, or standard input for "-", and takes the first part. Fails if it cannot. */
void pipe_open(struct pipe *pipe, const char *path);
void pipe_close(struct pipe *pipe);

/* These wait for more, and are false at the end. One adds to the part, and one replaces it. */
bool pipe_extend(struct pipe *pipe);
bool pipe_advance(struct pipe *pipe);

#endif
