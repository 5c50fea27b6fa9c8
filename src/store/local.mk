libcore_a_SOURCES += \
	src/store/clocks.c src/store/clocks.h \
	src/store/database.c src/store/database.h \
	src/store/internal.h \
	src/store/record.c src/store/record.h \
	src/store/scan.c src/store/scan.h \
	src/store/shelf.c src/store/shelf.h \
	src/store/store.c src/store/store.h \
	src/store/summary.c src/store/summary.h \
	src/store/update.c src/store/update.h
