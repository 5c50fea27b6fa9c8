libcore_a_SOURCES += \
	src/core/core.c src/core/core.h \
	src/core/outcome.h
