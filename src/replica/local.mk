libcore_a_SOURCES += \
	src/replica/births.c src/replica/births.h \
	src/replica/coverage.c src/replica/coverage.h \
	src/replica/empty.c src/replica/empty.h \
	src/replica/gaps.c src/replica/gaps.h \
	src/replica/holder.c src/replica/holder.h \
	src/replica/hooks.h \
	src/replica/init.c \
	src/replica/internal.h \
	src/replica/mover.c src/replica/mover.h \
	src/replica/name_hash.c src/replica/name_hash.h \
	src/replica/pull.c src/replica/pull.h \
	src/replica/replica.c src/replica/replica.h \
	src/replica/reply_head.c src/replica/reply_head.h \
	src/replica/response.c src/replica/response.h \
	src/replica/source.c \
	src/replica/stats.c src/replica/stats.h \
	src/replica/sync.c \
	src/replica/tombstones.c src/replica/tombstones.h
