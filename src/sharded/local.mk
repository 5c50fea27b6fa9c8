libcore_a_SOURCES += \
	src/sharded/requests.c \
	src/sharded/sharded.c src/sharded/sharded.h
