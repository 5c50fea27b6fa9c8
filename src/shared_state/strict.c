/*
 * json-c takes more than JSON and prints it back as it came, even in its strict mode. It also cuts
 * a key at a NUL, and clamps an integer. Only the text shows all of these.
 */
#include <errno.h>
#include <math.h>

#include "base/memory.h"
#include "output/json.h"
#include "shared_state/shared_state.h"

#define SPACE   " \t\r\n"
#define BETWEEN SPACE "{}[],:"

static bool skip(const char **at, const char *word)
{
	bool found = strncmp(*at, word, strlen(word)) == 0;

	*at += found ? strlen(word) : 0;
	return found;
}

static bool skip_digits(const char **at)
{
	size_t count = strspn(*at, "0123456789");

	*at += count;
	return count > 0;
}

/* From after its opening quote. */
static const char *check_string(const char **at)
{
	bool has_nul = false;

	while (**at && !skip(at, "\"")) {
		if (skip(at, "\\u0000"))
			has_nul = true;
		else if (!skip(at, "\\\\") && !skip(at, "\\\""))
			++*at;
	}
	return has_nul && (*at)[strspn(*at, SPACE)] == ':' ? "has a key with \\u0000" : NULL;
}

static const char *check_number(const char **at)
{
	const char *start = *at;
	bool negative = skip(at, "-"), good = skip(at, "0") || skip_digits(at);
	const char *whole_end = *at;

	if (skip(at, "."))
		good &= skip_digits(at);
	if (skip(at, "e+") || skip(at, "e-") || skip(at, "e") || skip(at, "E+") || skip(at, "E-") ||
	    skip(at, "E"))
		good &= skip_digits(at);
	if (!good || !strchr(BETWEEN, **at))
		return "has a number or word that is not JSON, such as NaN, 1. or 01";

	errno = 0;
	if (*at == whole_end)
		(void)(negative ? (uint64_t)strtoll(start, NULL, 10) : strtoull(start, NULL, 10));
	return errno || isinf(strtod(start, NULL)) ? "has a number that 64 bits cannot hold" : NULL;
}

static const char *find_flaw(const char *at)
{
	const char *flaw = NULL;

	while (!flaw && *(at += strspn(at, BETWEEN))) {
		if (skip(&at, "\""))
			flaw = check_string(&at);
		else if (!skip(&at, "true") && !skip(&at, "false") && !skip(&at, "null"))
			flaw = check_number(&at);
	}
	return flaw;
}

const char *strict_parse(json_object **out, struct bytes text)
{
	char *copy = mem_copy(text.data, text.size);
	json_object *object = json_parse(text);
	const char *flaw = !bytes_are_text(text) ? "is not UTF-8"
	                   : json_object_is_type(object, json_type_object)
	                           ? find_flaw(copy)
	                           : "is not one JSON object";

	free(copy);
	if (flaw)
		json_object_put(object);
	*out = flaw ? NULL : object;
	return flaw;
}
