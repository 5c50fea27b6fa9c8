libcore_a_SOURCES += \
	src/row/box.c src/row/box.h \
	src/row/curve.c src/row/curve.h \
	src/row/number.c src/row/number.h \
	src/row/space.c src/row/space.h \
	src/row/tuple.c src/row/tuple.h
