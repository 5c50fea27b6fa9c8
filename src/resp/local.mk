libcore_a_SOURCES += \
	src/resp/change.c src/resp/change.h \
	src/resp/name.c \
	src/resp/parser.c src/resp/parser.h \
	src/resp/reply.c src/resp/reply.h \
	src/resp/resp.c src/resp/resp.h
