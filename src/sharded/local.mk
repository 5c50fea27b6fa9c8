libcore_a_SOURCES += \
	src/sharded/requests.c \
	src/sharded/series.c src/sharded/series.h \
	src/sharded/sharded.c src/sharded/sharded.h
