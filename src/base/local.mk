libcore_a_SOURCES += \
	src/base/backoff.c src/base/backoff.h \
	src/base/buf.c src/base/buf.h \
	src/base/bytes.h \
	src/base/clock.c src/base/clock.h \
	src/base/cmdline.c src/base/cmdline.h \
	src/base/cursor.c src/base/cursor.h \
	src/base/escape.c src/base/escape.h \
	src/base/hash.c src/base/hash.h \
	src/base/join.h \
	src/base/lag.c src/base/lag.h \
	src/base/log.c src/base/log.h \
	src/base/memory.c src/base/memory.h \
	src/base/replace.c src/base/replace.h \
	src/base/rng.c src/base/rng.h \
	src/base/set.c src/base/set.h \
	src/base/suggest.c src/base/suggest.h \
	src/base/textfile.c src/base/textfile.h \
	src/base/timer.c src/base/timer.h \
	src/base/timestamp.c src/base/timestamp.h \
	src/base/units.c src/base/units.h \
	src/base/util.h
