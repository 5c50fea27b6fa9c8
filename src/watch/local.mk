libcore_a_SOURCES += \
	src/watch/follower.c src/watch/follower.h \
	src/watch/internal.h \
	src/watch/ledger.c src/watch/ledger.h \
	src/watch/pass.c \
	src/watch/state.c src/watch/state.h

dist_man_MANS += man/dcsd-watch.7
