libcore_a_SOURCES += \
	src/core/absence.c src/core/absence.h \
	src/core/core.c src/core/core.h \
	src/core/outcome.h \
	src/core/traces.c src/core/traces.h \
	src/core/wall.c src/core/wall.h
