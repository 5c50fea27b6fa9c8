/* Each target takes any bytes, and aborts if the code under test breaks its contract. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include <stdio.h>

#include "base/bytes.h"
#include "base/util.h"

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* Returns whether the input got past the first checks, as every seed must. */
typedef bool fuzz_function(struct bytes input);

#define FEED_SIZE_LEAST 4 /* a shorter input is padded with zeros */

/* Keeps state between inputs. If it fails, `log` has an input for `run` that fails alike. */
typedef void feed_function(struct bytes input, FILE *log);

struct target {
	const char *name;
	const char *seeds; /* a folder in tests/fuzz/seeds */
	fuzz_function *run;
	feed_function *feed; /* if it is set, the fuzzer calls it instead */
};

/* Ends with a zeroed one. */
extern const struct target targets[];

/* Exits, with a list of the names, if there is none such. `name` may be NULL. */
const struct target *target_named(const char *name);

/* text.c */
fuzz_function fuzz_import, fuzz_config, fuzz_resp;

/* mesh.c */
fuzz_function fuzz_sealed, fuzz_opened, fuzz_messages;
feed_function feed_sealed, feed_opened, feed_messages;

#endif
