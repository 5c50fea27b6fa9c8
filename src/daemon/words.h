/* The words of a request, which a command takes one by one. They last only while it starts. */
#ifndef DAEMON_WORDS_H
#define DAEMON_WORDS_H

#include "base/bytes.h"
#include "base/util.h"

/* The arguments of "%.*s" that quote a word in an error. */
#define QUOTED(word) (int)MIN((word).size, 64), (word).size ? (const char *)(word).data : ""

struct words {
	const struct bytes *next;
	size_t count;
};

/* Empty once they have run out. */
struct bytes words_take(struct words *words);

/* Takes the next word only if it is `keyword`, in either case. */
bool words_take_keyword(struct words *words, const char *keyword);

/* These take a word whatever it is, and return false if it is missing or does not fit. */
bool words_take_text(struct words *words, char *out, size_t size);
bool words_take_count(struct words *words, uint64_t *out);

bool word_is(struct bytes word, const char *keyword);

#endif
