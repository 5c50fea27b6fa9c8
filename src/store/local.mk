libcore_a_SOURCES += \
	src/store/clocks.c src/store/clocks.h \
	src/store/database.c src/store/database.h \
	src/store/internal.h \
	src/store/keep.c \
	src/store/record.c src/store/record.h \
	src/store/row.c src/store/row.h \
	src/store/scan.c src/store/scan.h \
	src/store/space.c \
	src/store/store.c src/store/store.h \
	src/store/summary.c src/store/summary.h \
	src/store/table_store.c src/store/table_store.h \
	src/store/tidy.c \
	src/store/update.c src/store/update.h
