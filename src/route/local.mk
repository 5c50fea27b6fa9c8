libcore_a_SOURCES += \
	src/route/address.h \
	src/route/advert.c src/route/advert.h \
	src/route/envelope.c src/route/envelope.h \
	src/route/flood.c \
	src/route/graph.c src/route/graph.h \
	src/route/hop.c src/route/hop.h \
	src/route/learn.c \
	src/route/origin.c \
	src/route/paths.c src/route/paths.h \
	src/route/route.c src/route/route.h \
	src/route/router.h \
	src/route/sync.c
