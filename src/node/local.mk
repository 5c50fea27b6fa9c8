libcore_a_SOURCES += \
	src/node/bulletin.c \
	src/node/describe.c \
	src/node/failing.c \
	src/node/internal.h \
	src/node/node.c src/node/node.h \
	src/node/observer.c \
	src/node/restored.c \
	src/node/watch.c
