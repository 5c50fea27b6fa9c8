/*
 * Runs every target on its seeds, with any compiler. Inputs that once failed are among them. Given
 * a target and a file, it runs only that.
 */
#include <glob.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/buf.h"
#include "targets.h"

#define SEED_MAX MIB

static bool replay(const struct target *target, const char *path)
{
	static uint8_t seed[SEED_MAX];
	FILE *file = fopen(path, "rb");

	REQUIRE(file);

	size_t size = fread(seed, 1, sizeof(seed), file);

	REQUIRE(feof(file));
	fclose(file);
	printf("%s %s\n", target->name, path);
	fflush(stdout);
	return target->run(bytes_of(seed, size));
}

int main(int argc, char **argv)
{
	const char *root = getenv("srcdir");

	REQUIRE(sodium_init() >= 0);
	if (argc == 3)
		return !replay(target_named(argv[1]), argv[2]);
	for (const struct target *target = targets; target->name; target++) {
		struct buf pattern = { 0 };
		glob_t seeds;

		buf_printf(&pattern, "%s/tests/fuzz/seeds/%s/*", root ? root : ".", target->seeds);
		REQUIRE(glob((const char *)pattern.data, 0, NULL, &seeds) == 0);
		for (size_t i = 0; i < seeds.gl_pathc; i++)
			REQUIRE(replay(target, seeds.gl_pathv[i]));
		globfree(&seeds);
		buf_free(&pattern);
	}
	return 0;
}
