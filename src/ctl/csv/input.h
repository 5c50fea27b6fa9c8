/* A text file of any size and encoding, seen as UTF-8 through a window of bounded size. */
#ifndef CTL_CSV_INPUT_H
#define CTL_CSV_INPUT_H

#include <stdio.h>

#include "base/buf.h"

#define UTF8_BOM "\xef\xbb\xbf"

struct input;

/*
 * Reads the file through once, to find its encoding or to check the one that is named. NULL, with
 * the cause in `error`, if it is no text or its encoding is in doubt. The file must be seekable,
 * and stays the caller's. What is appended to it later is not seen.
 */
struct input *input_open(FILE *file, const char *encoding, struct buf *error);
void input_close(struct input *input);

/*
 * Once all has been passed, and the file has been filled with the next lines of the same text.
 * Rewinding then leads to those. False, with the cause in `error`, if their encoding is in doubt.
 */
bool input_continue(struct input *input, struct buf *error);

/* At least the next `size` bytes, or all that is left. Valid until the next peek or rewind. */
struct bytes input_peek(struct input *input, size_t size);

/* Passes bytes that have been peeked at. */
void input_skip(struct input *input, size_t size);

void input_rewind(struct input *input);

/* Of the next byte, from 1. A line ends with CR, LF or both. */
uint64_t input_line(const struct input *input);

/* How much of the file has been passed, roughly. */
unsigned input_percent(const struct input *input);

/* The encoding, if it was guessed and could be another; otherwise NULL. */
const char *input_guess(const struct input *input);

/* Whether it ended early, because the file changed or could not be read. */
bool input_failed(const struct input *input);

#endif
