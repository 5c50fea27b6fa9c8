libcore_a_SOURCES += \
	src/store/clocks.c src/store/clocks.h \
	src/store/damage.c \
	src/store/database.c src/store/database.h \
	src/store/erase.c \
	src/store/extra.c src/store/extra.h \
	src/store/forget.c \
	src/store/internal.h \
	src/store/keep.c \
	src/store/migrate.c \
	src/store/notes.c src/store/notes.h \
	src/store/placeholders.c src/store/placeholders.h \
	src/store/record.c src/store/record.h \
	src/store/row.c src/store/row.h \
	src/store/scan.c src/store/scan.h \
	src/store/schema.c src/store/schema.h \
	src/store/space.c \
	src/store/store.c src/store/store.h \
	src/store/summary.c src/store/summary.h \
	src/store/table_store.c src/store/table_store.h \
	src/store/tidy.c \
	src/store/update.c src/store/update.h
