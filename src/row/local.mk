libcore_a_SOURCES += \
	src/row/box.c src/row/box.h \
	src/row/clauses.c src/row/clauses.h \
	src/row/curve.c src/row/curve.h \
	src/row/field.c src/row/field.h \
	src/row/groups.c src/row/groups.h \
	src/row/number.c src/row/number.h \
	src/row/order.c src/row/order.h \
	src/row/space.c src/row/space.h \
	src/row/tuple.c src/row/tuple.h

dist_man_MANS += man/dcsd-times.7
