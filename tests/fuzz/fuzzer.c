/* libFuzzer's way in. $FUZZ_TARGET names the target, and $FUZZ_LOG the file for its log. */
#include <sodium.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/hash.h"
#include "targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_max, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t size_max);

static const struct target *target;

/*
 * What an input that is fed does depends on those before it, so coverage says little about it. Left
 * to libFuzzer they would be mostly alike, and mostly zeros. So most are drawn afresh.
 */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_max, unsigned seed)
{
	uint64_t choice = hash_mix(seed);

	if (!target || !target->feed || choice % 4 == 0)
		return LLVMFuzzerMutate(data, size, size_max);
	size = MIN(choice & 4 ? FEED_SIZE_LEAST : size_max, size_max);
	for (size_t i = 0; i < size; i++)
		data[i] = (uint8_t)hash_add(choice, i);
	return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static FILE *log;

	if (!target) {
		const char *path = getenv("FUZZ_LOG");

		REQUIRE(sodium_init() >= 0);
		sqlite3_config(SQLITE_CONFIG_SINGLETHREAD); /* which spares its locks */
		target = target_named(getenv("FUZZ_TARGET"));
		if (target->feed)
			log = path ? fopen(path, "wb") : tmpfile();
		REQUIRE(log || !target->feed);
	}
	if (target->feed)
		target->feed(bytes_of(data, size), log);
	else
		target->run(bytes_of(data, size));
	return 0;
}
