libcore_a_SOURCES += \
	src/placement/range/aggregate.c src/placement/range/aggregate.h \
	src/placement/range/anchors.c \
	src/placement/range/barrier.c \
	src/placement/range/batch.c src/placement/range/batch.h \
	src/placement/range/lock.c src/placement/range/lock.h \
	src/placement/range/overload.c \
	src/placement/range/range.c src/placement/range/range.h \
	src/placement/range/rebalance.c src/placement/range/rebalance.h \
	src/placement/range/reindex.c \
	src/placement/range/remap.c src/placement/range/remap.h \
	src/placement/range/requests.c \
	src/placement/range/resolve.c \
	src/placement/range/spec.c \
	src/placement/range/split.c src/placement/range/split.h \
	src/placement/range/walk.c src/placement/range/walk.h \
	src/placement/range/zones.c src/placement/range/zones.h

dist_man_MANS += man/dcsd-range.7
