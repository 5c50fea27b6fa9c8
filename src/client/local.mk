libcore_a_SOURCES += \
	src/client/gather.c src/client/gather.h \
	src/client/hooks.h \
	src/client/internal.h \
	src/client/listing.c \
	src/client/local_read.c \
	src/client/probe.c src/client/probe.h \
	src/client/read.c src/client/read.h \
	src/client/series.c \
	src/client/shard_op.c src/client/shard_op.h \
	src/client/table_probe.c src/client/table_probe.h \
	src/client/targets.c src/client/targets.h \
	src/client/warning.c \
	src/client/write.c src/client/write.h
