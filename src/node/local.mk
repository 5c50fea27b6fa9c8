libcore_a_SOURCES += \
	src/node/describe.c \
	src/node/description.h \
	src/node/gossip.c src/node/gossip.h \
	src/node/internal.h \
	src/node/job.c \
	src/node/minority.c src/node/minority.h \
	src/node/name.c src/node/name.h \
	src/node/node.c src/node/node.h \
	src/node/records.c \
	src/node/request.h \
	src/node/rows.c \
	src/node/tables.c \
	src/node/watch.c
