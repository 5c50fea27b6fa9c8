#include "daemon/words.h"

#include <strings.h>

#include "base/units.h"

bool word_is(struct bytes word, const char *keyword)
{
	return word.size == strlen(keyword) &&
	       strncasecmp((const char *)word.data, keyword, word.size) == 0;
}

struct bytes words_take(struct words *words)
{
	if (words->count == 0)
		return NO_BYTES;
	words->count--;
	return *words->next++;
}

bool words_take_keyword(struct words *words, const char *keyword)
{
	if (words->count == 0 || !word_is(*words->next, keyword))
		return false;
	words_take(words);
	return true;
}

bool words_take_text(struct words *words, char *out, size_t size)
{
	struct bytes word = words_take(words);

	if (!word.data || word.size >= size || memchr(word.data, '\0', word.size))
		return false;
	memcpy(out, word.data, word.size);
	out[word.size] = '\0';
	return true;
}

bool words_take_count(struct words *words, uint64_t *out)
{
	char text[UNITS_TEXT_MAX];

	return words_take_text(words, text, sizeof(text)) && parse_count(text, out);
}
