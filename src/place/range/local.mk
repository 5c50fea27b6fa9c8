libcore_a_SOURCES += \
	src/place/range/box.c src/place/range/box.h \
	src/place/range/number.c src/place/range/number.h \
	src/place/range/space.c src/place/range/space.h \
	src/place/range/tuple.c src/place/range/tuple.h \
	src/place/range/zones.c src/place/range/zones.h
