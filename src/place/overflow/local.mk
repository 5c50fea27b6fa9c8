libcore_a_SOURCES += \
	src/place/overflow/admit.c src/place/overflow/admit.h \
	src/place/overflow/filter.c src/place/overflow/filter.h \
	src/place/overflow/host.c src/place/overflow/host.h \
	src/place/overflow/lodge.c src/place/overflow/lodge.h \
	src/place/overflow/muster.c src/place/overflow/muster.h \
	src/place/overflow/overflow.h \
	src/place/overflow/roundup.c src/place/overflow/roundup.h \
	src/place/overflow/spill.c src/place/overflow/spill.h

dist_man_MANS += man/dcsd-overflow.7
