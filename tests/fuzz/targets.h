/* Each target takes any bytes, and aborts if the code under test breaks its contract. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "base/bytes.h"
#include "base/util.h"

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* Returns whether the input got past the first checks, as every seed must. */
typedef bool fuzz_function(struct bytes input);

struct target {
	const char *name;
	const char *seeds; /* a folder in tests/fuzz/seeds */
	fuzz_function *run;
};

/* Ends with a zeroed one. */
extern const struct target targets[];

/* text.c */
fuzz_function fuzz_import, fuzz_config, fuzz_resp;

/* mesh.c */
fuzz_function fuzz_sealed, fuzz_opened, fuzz_messages;

#endif
